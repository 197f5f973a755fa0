"""maxdet's edge tests at a false discovery rate of 5%, and the maximum-likelihood fit on them.

They ignore the task's alpha, and so know nothing of the true number of edges.
"""

import numpy as np

import maxdet
from maxdet.bench.task import Estimate, Task

PROBLEMS = ("GL", "RGL")
TOLERANCES = None  # it does not solve the graphical lasso


def prepare() -> None:
    maxdet.warm_up()
    noise = np.random.default_rng(0).standard_normal((300, 1201))
    solve(Task("GL", 1e-7, noise[:, 1:] + 0.3 * noise[:, :-1], assume_centered=True))


def solve(task: Task) -> Estimate:
    keywords = {key: value for key, value in task.keywords.items() if key != "alpha"}
    tests = maxdet.significant_edges(task.samples, tol=task.tol, **keywords)
    if tests.result is None:
        raise RuntimeError(" ".join(tests.notes))
    return Estimate(tests.result.precision, tests.result.converged)
