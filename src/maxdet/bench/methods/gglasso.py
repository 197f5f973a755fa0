"""GGLasso's ADMM (Schaipp, Vlasovets and Müller, 2021), on each connected component."""

import numpy as np
from scipy import sparse

from maxdet.bench.task import Task
from maxdet.runtime.jit import Array

PROBLEMS = ("GL", "RGL")
INSTALL = "pip install gglasso"


def prepare() -> None:
    _admm(np.array([[1.0, 0.5], [0.5, 1.0]]), np.full((2, 2), 0.1), 1e-3)  # it compiles too


def memory(n: int) -> float:
    return 100.0 * n**2


def solve(task: Task) -> sparse.csr_array:
    return task.by_component(lambda covariance, penalty: _admm(covariance, penalty, task.tol))


def _admm(covariance: Array, penalty: Array, tol: float) -> Array:
    from gglasso.solver.single_admm_solver import ADMM_SGL

    start = np.diag(1 / covariance.diagonal())
    settings = {"tol": tol / 1000, "rtol": tol, "max_iter": 10_000}  # the ratio of its defaults
    return np.asarray(
        ADMM_SGL(covariance, 1.0, start, lambda1_mask=penalty, **settings)[0]["Theta"]
    )
