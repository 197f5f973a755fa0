"""All of W from a sparse factor of X, which is far cheaper than LAPACK if there is little fill."""

import numpy as np

from maxdet.chordal.columns import Block, some_columns
from maxdet.chordal.elimination import inverse_permutation
from maxdet.chordal.embedding import embed
from maxdet.chordal.ordering import available_orderings
from maxdet.chordal.supernodes import find_supernodes
from maxdet.runtime.jit import Array, kernel
from maxdet.solvers.exact.inverses.chordal import ChordalInverse, ChordalInverter
from maxdet.solvers.exact.inverses.pattern import Pattern

LEAST_VARIABLES = 500  # below this, the ordering costs what the solves save
_MOST_FILLED = 1 / 4  # of n²: the solves then take as long as LAPACK's n³ operations


def sparse_inverter(support: Pattern) -> ChordalInverter | None:
    """None if LAPACK would be as quick."""
    n, room = support.n, _MOST_FILLED * support.n**2
    if n < LEAST_VARIABLES or 4 * support.size > room:
        return None
    embedding = embed(support.to_graph(), available_orderings()[0 if n < 5000 else -1])
    nodes = find_supernodes(embedding, padded=True)
    return ChordalInverter(support, embedding, nodes) if nodes.n_values <= room else None


def by_sparse_factor(pattern: Pattern, x: Array, w: Array) -> ChordalInverse | None:
    """Fill `w`, whose rows may be padded. None if it would not pay, or X is not definite."""
    n, used = pattern.n, np.flatnonzero(x)
    inverter = sparse_inverter(pattern.take(used)) if x[:n].min() > 0 else None
    if not inverter or not (inverse := inverter.invert(x[used], 0.0)):
        return None
    place = inverter.tree.place
    by_node = inverse_permutation(place)

    def store(block: Block) -> None:
        _store(block.values, place, w, by_node[block.columns[0]])

    list(some_columns(inverse.barrier, place, store, np.inf))
    return inverse


@kernel
def _store(columns: Array, place: Array, w: Array, first: int) -> None:
    for variable, node in enumerate(place):
        source, target = columns[node], w[variable, first:]
        for c in range(len(source)):
            target[c] = source[c]
