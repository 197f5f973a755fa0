"""Grids of alphas: checking a user's, finding the range of ours, and doubting their ends."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from maxdet.estimate.result import GraphicalLassoResult
from maxdet.fitting.fit import screen_for_exact
from maxdet.problem import validation
from maxdet.problem.precomputed import Precomputed
from maxdet.problem.problem import Problem
from maxdet.runtime.errors import InputError
from maxdet.runtime.jit import Array
from maxdet.runtime.warning import warn
from maxdet.screening.options import Options
from maxdet.screening.screen import Screened
from maxdet.solvers.exact.ascent.small_walk import is_small

# A grid that maxdet chooses stops where thresholding keeps this many pairs: all of them up to 500
# variables. Beyond, the estimates would be too dense to be read, and slow to find.
_GRID_PAIRS = 125_000
_GRID_PAIRS_PER_VARIABLE = 10


def check_grid(alphas: Sequence[float] | Array) -> list[float]:
    """Each alpha once, from the largest down."""
    if np.ndim(alphas) != 1 or not len(alphas):
        raise InputError("alphas must be a count, or a sequence of numbers that is not empty.")
    return sorted({validation.check_number(alpha, "Each alpha") for alpha in alphas}, reverse=True)


def check_ratio(min_ratio: float) -> float:
    min_ratio = validation.check_number(min_ratio, "min_ratio", positive=True)
    if min_ratio >= 1:
        raise InputError(f"min_ratio must be below 1, not {min_ratio}.")
    return min_ratio


def spaced_grid(
    problem: Problem, count: int, min_ratio: float, options: Options
) -> tuple[Screened, Array]:
    """Geometric steps down from where the first edge enters, and a screening for all of them."""
    count = validation.check_count(count, "alphas", 1)
    min_ratio = check_ratio(min_ratio)
    screened, largest = survey(problem, options)
    return screened, np.geomspace(largest, max(min_ratio * largest, screened.penalty.level), count)


def grid_range(problem: Problem, options: Options) -> tuple[float, float]:
    """The two levels of a `survey`. A small matrix needs no screening for them."""
    covariance = problem.covariance
    if isinstance(covariance, Precomputed) and is_small(problem):
        rows, columns = np.nonzero(~np.tri(covariance.n, dtype=bool))
        if largest := float(np.abs(covariance.entries(rows, columns)).max()):
            return 0.0, largest
    screened, largest = survey(problem, options)
    return screened.penalty.level, largest


def survey(problem: Problem, options: Options) -> tuple[Screened, float]:
    """A screening down to the least level that a grid should have, and the level to start it at.

    That is where the first penalised pair passes its weight: with one weight, the largest |C_ij|.
    """
    n = problem.covariance.n
    most = _GRID_PAIRS + _GRID_PAIRS_PER_VARIABLE * n
    is_many = not problem.penalty.has_prior and most < n * (n - 1) // 2
    if is_many and problem.penalty.relative is None:
        screened = screen_for_exact(replace(problem.at(0.0), n_edges=most), options)
    else:  # all pairs: they are few, or there is a matrix of their weights already
        screened = screen_for_exact(problem.at(0.0), options)
    levels = screened.entry_levels
    levels = levels[np.isfinite(levels)]
    if is_many and problem.penalty.relative is not None and len(levels) > most:
        screened = screened.at(float(np.partition(levels, -most - 1)[-most - 1]))
    if not (largest := float(levels.max(initial=0.0))):
        raise InputError("No two variables covary, so there is no alpha to choose.")
    return screened, largest


def warn_at_grid_end(chosen: GraphicalLassoResult, solved: Array) -> None:
    """No larger alpha can matter once there is no edge, nor a smaller one below zero."""
    is_at_top = chosen.alpha >= solved.max() and chosen.n_edges > 0
    is_at_bottom = 0 < chosen.alpha <= solved.min()
    if len(solved) > 1 and (is_at_top or is_at_bottom):
        warn(
            f"The chosen alpha, {chosen.alpha:.3g}, is at the end of the grid: a "
            f"{'larger' if is_at_top else 'smaller'} one may be better.",
        )
