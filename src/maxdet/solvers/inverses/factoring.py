"""A sparse factor in LAPACK's place, where X has so little fill that it is far cheaper."""

import numpy as np

from maxdet.chordal.columns import Block, some_columns
from maxdet.chordal.elimination import inverse_permutation
from maxdet.chordal.embedding import embed
from maxdet.chordal.ordering import available_orderings
from maxdet.chordal.supernodes import find_supernodes
from maxdet.runtime.jit import kernel
from maxdet.solvers.arrays import Doubles, Floats, Indices
from maxdet.solvers.inverses.chordal import ChordalInverse, ChordalInverter
from maxdet.solvers.pattern.pattern import Pattern

_LEAST_VARIABLES = 500  # below this, the ordering costs what the solves save
_WORTH_THE_BEST_ORDER = 5000  # variables
_MOST_FILLED = 1 / 4  # of n²: the solves then take as long as LAPACK's n³ operations
_LEAST_FILL = 4  # times the pattern, which a factor of so many entries is sure to have


def sparse_inverter(support: Pattern) -> ChordalInverter | None:
    """None if LAPACK would be as quick."""
    most = _MOST_FILLED * support.n**2
    if support.n < _LEAST_VARIABLES or _LEAST_FILL * support.size > most:
        return None
    ordering = available_orderings()[0 if support.n < _WORTH_THE_BEST_ORDER else -1]
    embedding = embed(support.to_graph(), ordering)
    nodes = find_supernodes(embedding, padded=True)
    return ChordalInverter(support, embedding, nodes) if nodes.n_values <= most else None


def by_sparse_factor(pattern: Pattern, x: Doubles, w: Floats) -> ChordalInverse | None:
    """Fill `w`, whose rows may be padded. None if it would not pay, or X is not definite."""
    used = np.flatnonzero(x)
    inverter = sparse_inverter(pattern.take(used)) if x[: pattern.n].min() > 0 else None
    if not inverter or not (inverse := inverter.invert(x[used], 0.0)):
        return None
    place = inverter.tree.place
    by_node = inverse_permutation(place)

    def store(block: Block) -> None:
        _store(block.values, place, w, by_node[block.columns[0]])

    list(some_columns(inverse.barrier, place, store, np.inf))
    return inverse


@kernel
def _store(columns: Doubles, place: Indices, w: Floats, first: int) -> None:
    for variable, node in enumerate(place):
        source, target = columns[node], w[variable, first:]
        for c in range(len(source)):
            target[c] = source[c]
