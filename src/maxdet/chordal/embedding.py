"""Chordal embedding of a sparsity pattern."""

from dataclasses import dataclass, field
from functools import partial

import numpy as np
from scipy import sparse

from maxdet.chordal import ordering as orderings
from maxdet.chordal.elimination import eliminate
from maxdet.problem import validation
from maxdet.problem.types import Matrix
from maxdet.runtime.errors import InputError
from maxdet.runtime.jit import Array
from maxdet.runtime.names import public
from maxdet.runtime.team import interruptibly

_ORDERINGS = {
    "amd": orderings.minimum_degree,
    "metis": orderings.nested_dissection,
    "mmd": orderings.multiple_minimum_degree,
    "natural": orderings.natural,
}
# METIS takes about as long per edge as the solver spends on a factor of this many flops.
_FLOPS_PER_EDGE_WORTH_METIS = 5_000
_ORDERING_WORK_PER_ENTRY = 5_000  # operations, for the slowest of the orderings


@public
@dataclass(frozen=True, eq=False)
class ChordalEmbedding:
    """A graph and an elimination order, which together define a chordal supergraph.

    Attributes
    ----------
    graph : sparse array
        The graph before any edge is added: symmetric, and without a diagonal.
    order : ndarray
        ``order[k]`` is the variable eliminated at step k.
    parent : ndarray
        The elimination tree on steps, in postorder; -1 at a root.
    higher_degree : ndarray
        The number of later neighbours of each step in the embedding.
    ordering : str
        The method that found `order`.

    Examples
    --------
    Eliminating the hub of a star first joins all its leaves.

    >>> import maxdet
    >>> import numpy as np
    >>> star = np.zeros((5, 5))
    >>> star[0, 1:] = 1.0
    >>> embedding = maxdet.chordal_embedding(star, "natural")
    >>> embedding.n_edges, embedding.n_fill, embedding.largest_clique
    (4, 6, 5)
    """

    graph: sparse.csr_array = field(repr=False)
    order: Array
    parent: Array
    higher_degree: Array
    ordering: str

    @property
    def n_edges(self) -> int:
        """The edges of the graph itself."""
        return int(self.graph.nnz) // 2

    @property
    def n_fill(self) -> int:
        """The edges added to make the graph chordal: the paper's m."""
        return int(self.higher_degree.sum()) - self.n_edges

    @property
    def largest_clique(self) -> int:
        """The number of variables in the embedding's largest clique."""
        return int(self.higher_degree.max()) + 1

    @property
    def flops(self) -> float:
        """The cost of one Cholesky factorisation."""
        return float(np.square(self.higher_degree + 1.0).sum())


def chordal_embedding(pattern: Matrix, ordering: str = "amd") -> ChordalEmbedding:
    """Embed a graph in a chordal one. The fill is counted, not stored, so any amount is safe.

    Parameters
    ----------
    pattern : sparse or dense square matrix
        A nonzero at (i, j) or (j, i) is an edge. The diagonal is ignored.
    ordering : {"amd", "metis", "mmd", "natural", "auto"}
        "auto" adds no edge to a chordal graph, and otherwise takes the cheapest of the others
        that are worth trying. "amd" and "metis" are not installed on every platform.

    Returns
    -------
    ChordalEmbedding

    Examples
    --------
    A cycle of five needs two chords.

    >>> import maxdet
    >>> import numpy as np
    >>> cycle = np.roll(np.eye(5), 1, axis=1)
    >>> maxdet.chordal_embedding(cycle, "auto").n_fill
    2
    """
    return embed(validation.adjacency(pattern, "The pattern"), ordering)


def embed(graph: sparse.csr_array, ordering: str) -> ChordalEmbedding:
    """`chordal_embedding` of a graph that is already symmetric and free of loops."""
    available = orderings.available_orderings()
    if validation.check_choice(ordering, "ordering", [*_ORDERINGS, "auto"]) != "auto":
        if ordering in ("amd", "metis") and ordering not in available:
            raise InputError(
                f'The ordering "{ordering}" is not available on this machine: '
                f'use "{available[0]}" or "auto".'
            )
        work = _ORDERING_WORK_PER_ENTRY * graph.nnz
        return in_order(graph, interruptibly(partial(_ORDERINGS[ordering], graph), work), ordering)
    best = embed(graph, "natural")
    if best.n_fill == 0:
        return best
    searched = in_order(graph, orderings.maximum_cardinality(graph), "perfect")
    if searched.n_fill == 0:
        return searched
    if best.n_fill <= best.n_edges / 2:  # a band, say: no order could save much
        return best
    return min(best, embed_for_factoring(graph), key=lambda embedding: embedding.flops)


def embed_for_factoring(graph: sparse.csr_array) -> ChordalEmbedding:
    """By the best of the fill-reducing orderings that are worth their time."""
    tried = []
    for name in orderings.available_orderings():
        tried.append(embed(graph, name))
        if tried[-1].flops <= _FLOPS_PER_EDGE_WORTH_METIS * tried[-1].n_edges:
            break
    return min(tried, key=lambda embedding: embedding.flops)


def in_order(graph: sparse.csr_array, order: Array, ordering: str) -> ChordalEmbedding:
    return ChordalEmbedding(graph, *eliminate(graph.indptr, graph.indices, order), ordering)
