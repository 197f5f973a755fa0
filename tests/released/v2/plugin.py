"""A user's own method."""

import maxdet
from maxdet.bench.task import Estimate, Task

PROBLEMS = ("GL",)
TOLERANCES = (1e-7,)
INSTALL = "nothing"


def prepare():
    pass


def memory(n):
    return 8 * n * n


def solve(task: Task):
    def block(covariance, penalty):
        result = maxdet.graphical_lasso(covariance, penalty, precomputed=True, tol=task.tol)
        return result.precision.toarray()

    return Estimate(task.by_component(block), off_the_clock=0.0, details={"newton_steps": 1})
