"""An order of the variables in which consecutive columns need much the same rows of W."""

import numpy as np

from maxdet.runtime.jit import Array, kernel
from maxdet.solvers.exact.inverses.pattern import Rows
from maxdet.solvers.exact.model import Model
from maxdet.solvers.exact.working_set.ranking import likely_degrees, likely_edges

_CACHED_VALUES = 2.5e6  # about what one core can count on in the last cache
_SORTED = 8
_WINDOW, _STRIDE = 128, 16  # columns that are updated together should not be the very closest


def cache_order(model: Model) -> Array:
    n, degrees = model.pattern.n, likely_degrees(model)
    likely = model.pattern.take(np.append(np.arange(n), n + likely_edges(model, degrees)))
    walk, steps = _greedy_walk(likely.by_rows, min(n // 20, int(_CACHED_VALUES / n))), np.arange(n)
    walk = walk[np.lexsort((steps % _STRIDE, steps // _WINDOW))]
    # Threads finish a group together if they begin with its dearest columns.
    return walk[np.lexsort((-degrees[walk], steps // _SORTED))]


@kernel
def _greedy_walk(graph: Rows, room: int) -> Array:
    """Go on to the variable with the largest share of its rows among the `room` last used."""
    starts, neighbours, _ = graph
    n = len(starts) - 1
    walk, scores, worth = np.empty(n, np.int32), np.zeros(n, np.int32), np.empty(n, np.int32)
    for i in range(n):
        worth[i] = 2**20 // (3 + starts[i + 1] - starts[i])
    last_use, oldest, now, cached = np.full(n, -1), 0, 0, 0
    uses = np.empty(len(neighbours), np.uint32)
    for step in range(n):
        best = np.int32(-1)
        for i in range(n):
            best = max(best, scores[i])
        j = 0
        while scores[j] != best:
            j += 1
        walk[step], scores[j] = j, -(2**30)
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
