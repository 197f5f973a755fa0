"""GGLasso's ADMM (Schaipp, Vlasovets and Müller, 2021), with its latent part."""

from typing import Any

import numpy as np
from gglasso.solver.single_admm_solver import ADMM_SGL

from maxdet.runtime.jit import Array

TOLERANCES = (1e-11, 1e-12, 1e-13, 1e-14, 1e-15)  # it multiplies them by the number of entries


def solve(samples: Array, alpha: float, mu: float, tol: float) -> dict[str, Any]:
    correlation = np.corrcoef(samples.T)
    settings = {"tol": tol, "rtol": tol, "max_iter": 100_000, "latent": True, "mu1": mu}
    found = ADMM_SGL(correlation, alpha, np.eye(len(correlation)), **settings)[0]
    return {"sparse": found["Theta"], "low_rank": found["L"]}


def prepare(samples: Array) -> None:
    solve(samples[:, :5], 0.3, 1.0, 1e-3)  # it compiles too
