"""The order of a sweep. In a large one, consecutive columns need much the same rows of W."""

import numpy as np

from maxdet.runtime.jit import kernel
from maxdet.solvers.arrays import Indices
from maxdet.solvers.pattern.pattern import Rows
from maxdet.solvers.pattern.ranking import likely_pattern
from maxdet.solvers.pattern.subproblem import Subproblem

_WORTH_ORDERING = 1500  # variables
_CACHED_VALUES = 2.5e6  # about what one core can count on in the last cache
_MOST_CACHED = 0.05  # of the rows
_SORTED = 8
_WINDOW, _STRIDE = 128, 16  # columns that are updated together should not be the very closest
_WHOLE, _TAKEN = 2**20, -(2**30)  # scores
_OWN_ROWS = 3  # that a column reads beside those of its members


def sweep_order(problem: Subproblem, together: int) -> Indices:
    """For sweeps that update so many columns at once."""
    n = problem.n
    if problem.widest < _WORTH_ORDERING:
        # Data often lists neighbours side by side. Those of a group come from far apart.
        return np.argsort(np.arange(n) % -(-n // together), kind="stable").astype(np.int32)
    degrees = problem.forecast.degrees
    graph = likely_pattern(problem.objective, degrees).by_rows
    walk = _greedy_walk(graph, int(min(_MOST_CACHED * n, _CACHED_VALUES / n)))
    steps = np.arange(n)
    walk = walk[np.lexsort((steps % _STRIDE, steps // _WINDOW))]
    # Threads finish a group together if they begin with its dearest columns.
    return walk[np.lexsort((-degrees[walk], steps // _SORTED))]


@kernel
def _greedy_walk(graph: Rows, room: int) -> Indices:
    """Go on to the variable with the largest share of its rows among the `room` last used."""
    starts, neighbours, _ = graph
    n = len(starts) - 1
    walk = np.empty(n, np.int32)
    scores, worth = np.zeros(n, np.int32), np.empty(n, np.int32)
    for i in range(n):
        worth[i] = _WHOLE // (_OWN_ROWS + starts[i + 1] - starts[i])
    last_use = np.full(n, -1)
    oldest = now = cached = 0
    uses = np.empty(len(neighbours), np.uint32)
    for step in range(n):
        best = np.int32(-1)
        for i in range(n):
            best = max(best, scores[i])
        j = 0
        while scores[j] != best:
            j += 1
        walk[step] = j
        scores[j] = _TAKEN
        for row in neighbours[starts[j] : starts[j + 1]]:
            if last_use[row] < oldest:
                cached += 1
                for i in neighbours[starts[row] : starts[row + 1]]:
                    scores[i] += worth[i]
            last_use[row], uses[now] = now, row
            now += 1
        while cached > room:
            row = uses[oldest]
            if last_use[row] == oldest:
                cached -= 1
                for i in neighbours[starts[row] : starts[row + 1]]:
                    scores[i] -= worth[i]
            oldest += 1
    return walk
