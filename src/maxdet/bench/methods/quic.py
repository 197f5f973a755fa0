"""QUIC (Hsieh, Sustik, Dhillon and Ravikumar, 2014), as skggm compiles it, on the whole matrix."""

from time import perf_counter

import numpy as np

from maxdet.bench.running.quic_build import load_quic
from maxdet.bench.task import Estimate, Task
from maxdet.runtime.jit import Array

PROBLEMS = ("MDMC", "GL", "RGL")
INSTALL = "./run, which builds skggm with a C++ compiler"
_MAX_ITER, _MAX_VARIABLES = 1000, 65_535  # its indices have 16 bits
prepare = load_quic


def memory(n: int) -> float:
    """The least peak measured. A run that takes more than the limit is stopped from outside."""
    return 48.0 * n**2 if n <= _MAX_VARIABLES else np.inf


def solve(task: Task) -> Estimate:
    began = perf_counter()
    covariance = task.covariance()
    formed = perf_counter()
    precision, steps = quic(covariance, task.penalty(), task.tol)
    details = {"threshold_seconds": formed - began, "solve_seconds": perf_counter() - formed}
    return Estimate(precision, steps < _MAX_ITER, details=details | {"newton_steps": steps})


def quic(covariance: Array, penalty: Array, tol: float) -> tuple[Array, int]:
    """QUIC scales `tol` by the penalty's value, which is zero in a completion.

    There `tol` has no effect, and it stops when the objective no longer changes.
    """
    x, w = np.diag(1 / covariance.diagonal()), np.diag(covariance.diagonal())
    objective, seconds, gap, steps = np.zeros(1), np.zeros(1), np.zeros(1), np.zeros(1, np.uint32)
    problem = b"default", len(x), covariance, penalty, 1, np.ones(1)
    load_quic().quic(*problem, tol, 0, _MAX_ITER, x, w, objective, seconds, steps, gap)
    return x, int(steps[0])
