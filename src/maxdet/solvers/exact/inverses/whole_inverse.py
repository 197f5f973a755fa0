"""All of W from a sparse factor of X, which is far cheaper than LAPACK if there is little fill."""

import numpy as np

from maxdet.chordal.embedding import embed
from maxdet.chordal.ordering import available_orderings
from maxdet.chordal.supernodes import find_supernodes
from maxdet.runtime.jit import Array, kernel
from maxdet.runtime.threads import blas_threads, spans, thread_map
from maxdet.solvers.exact.inverses.chordal import ChordalInverter
from maxdet.solvers.exact.inverses.pattern import Pattern

_LEAST_VARIABLES = 500  # below this, the ordering costs what the solves save
_MOST_FILLED = 1 / 7  # of n²: the solves then take as long as LAPACK's n³ operations
_COLUMNS = 96


def by_sparse_factor(pattern: Pattern, x: Array) -> tuple[Array, float] | None:
    """W, flattened, and log det X. None if it would not pay, or X is not positive definite."""
    n, room = pattern.n, _MOST_FILLED * pattern.n**2
    used = np.flatnonzero(x)
    if n < _LEAST_VARIABLES or 4 * len(used) > room or x[:n].min() <= 0:
        return None
    support, x = pattern.take(used), x[used]
    embedding = embed(support.pairs(x).to_graph(n), available_orderings()[0])
    nodes = find_supernodes(embedding, padded=True)
    if nodes.n_values > room:
        return None
    with blas_threads(1):
        inverter = ChordalInverter(support, embedding, nodes)
        if (inverse := inverter.invert(x, 0.0)) is None:
            return None
        w = np.empty((n, n))

        def solve(span: tuple[int, int]) -> None:
            columns = inverse.barrier.inverse_columns(np.arange(*span))
            _store(columns, inverter.tree.place, w, span[0])

        list(thread_map(solve, spans(n, _COLUMNS), work=n * nodes.n_values / 100))
    return w.ravel(), inverse.logdet


@kernel
def _store(columns: Array, place: Array, w: Array, first: int) -> None:
    for variable, node in enumerate(place):
        source, target = columns[node], w[variable, first:]
        for c in range(len(source)):
            target[c] = source[c]
