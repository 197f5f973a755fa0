"""An order of the variables in which consecutive columns need much the same rows of W."""

import numpy as np

from maxdet.runtime.jit import kernel
from maxdet.solvers.arrays import Indices
from maxdet.solvers.pattern.pattern import Rows

_CACHED_VALUES = 2.5e6  # about what one core can count on in the last cache
_MOST_CACHED = 0.05  # of the rows
_WHOLE, _TAKEN = 2**20, -(2**30)  # scores
_OWN_ROWS = 3  # that a column reads beside those of its members


def cached_walk(graph: Rows, tables: int = 1) -> Indices:
    """For sweeps that read their neighbours' rows in so many tables."""
    n = len(graph.starts) - 1
    return _greedy_walk(graph, int(min(_MOST_CACHED * n, _CACHED_VALUES / (n * tables))))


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
