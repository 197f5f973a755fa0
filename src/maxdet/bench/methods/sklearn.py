"""scikit-learn's coordinate descent, on each connected component."""

from importlib import import_module

from scipy import sparse

from maxdet.bench.task import Task

PROBLEMS = ("GL",)
INSTALL = "pip install scikit-learn"


def prepare() -> None:
    import_module("sklearn.covariance")


def memory(n: int) -> float:
    return 24.0 * n**2


def solve(task: Task) -> sparse.csr_array:
    from sklearn.covariance import graphical_lasso

    # Its duality gap stalls unless the inner solver is much tighter than the outer.
    settings = {"tol": task.tol, "enet_tol": min(task.tol / 1e4, 1e-9), "max_iter": 1000}
    return task.by_component(lambda block, _: graphical_lasso(block, task.alpha, **settings)[1])
