"""`exact` at the config's `released_commit`, from this clone's history, in a process of its own.

Starting that process and handing over the samples are off the clock.
"""

import os
from functools import cache
from time import perf_counter

from maxdet.bench.running.builds import COMMIT_VARIABLE, Build, checked_out
from maxdet.bench.task import Estimate, Task

PROBLEMS = ("GL", "RGL")
TOLERANCES = (1e-7, 1e-8, 1e-9, 1e-10)
INSTALL = "run the benchmark in a git clone with its whole history"


@cache
def prepare() -> Build:
    return Build(checked_out(os.environ[COMMIT_VARIABLE]), warm=True)


def solve(task: Task) -> Estimate:
    build = prepare()
    began = perf_counter()
    keywords = {
        key: getattr(task, key) for key in ("alpha", "tol", "standardize", "assume_centered")
    }
    fit = build.fit(task.samples, task.prior, **keywords)
    handing_over = perf_counter() - began - fit.seconds
    return Estimate(fit.precision, fit.converged, handing_over, {"kkt": fit.kkt})
