"""The order of a sweep. In a large one, consecutive columns need much the same rows of W."""

import numpy as np

from maxdet.solvers.arrays import Indices
from maxdet.solvers.pattern.ranking import likely_pattern
from maxdet.solvers.pattern.subproblem import Subproblem
from maxdet.solvers.pattern.walk import cached_walk

_WORTH_ORDERING = 1500  # variables
_SORTED = 8
_WINDOW, _STRIDE = 128, 16  # columns that are updated together should not be the very closest


def sweep_order(problem: Subproblem, together: int) -> Indices:
    """For sweeps that update so many columns at once."""
    n = problem.n
    if problem.widest < _WORTH_ORDERING:
        # Data often lists neighbours side by side. Those of a group come from far apart.
        return np.argsort(np.arange(n) % -(-n // together), kind="stable").astype(np.int32)
    degrees = problem.forecast.degrees
    graph = likely_pattern(problem.objective, degrees).by_rows
    walk = cached_walk(graph)
    steps = np.arange(n)
    walk = walk[np.lexsort((steps % _STRIDE, steps // _WINDOW))]
    # Threads finish a group together if they begin with its dearest columns.
    return walk[np.lexsort((-degrees[walk], steps // _SORTED))]
