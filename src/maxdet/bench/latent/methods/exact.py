"""maxdet's `latent_graphical_lasso`."""

from typing import Any

import maxdet
from maxdet.runtime.jit import Array

TOLERANCES = (1e-6,)


def solve(samples: Array, alpha: float, mu: float, tol: float) -> dict[str, Any]:
    result = maxdet.latent_graphical_lasso(samples, alpha, mu, standardize=True, tol=tol)
    return {"sparse": result.precision, "loadings": result.loadings, "kkt": result.kkt}


def prepare(samples: Array) -> None:
    """Loads the kernels, those for many variables and for pushing included."""
    for path in ("chordal", "push"):
        maxdet.latent_graphical_lasso(samples[:, :1000], 0.6, 20, standardize=True, path=path)
