"""Counting the memory of a completion, and refusing one that would not fit.

Ordering and counting the fill take memory linear in the given edges. All that can be larger is
counted here, in 8-byte values, before any of it exists.
"""

import numpy as np

from maxdet.chordal.embedding import ChordalEmbedding
from maxdet.chordal.panels import cut_into_panels
from maxdet.chordal.supernodes import Supernodes
from maxdet.chordal.tree import CliqueTree, clique_tree
from maxdet.runtime.memory import require_memory

_PER_VARIABLE = 15  # the tree's indices, the scales and the diagonals
_LAYOUTS, _MORE_FOR_FILL = 7, 6  # arrays of the factor's size; the CG vectors and a second point
_WIDEST_BLOCKS = 3.0
_PER_LINK = 12  # the arrays of `Links`, and those from which they are made


def tree_that_fits(embedding: ChordalEmbedding, supernodes: Supernodes) -> CliqueTree:
    """The clique tree, or a `TooLargeError` with the size of the whole solve."""
    values = _LAYOUTS * supernodes.n_values + _WIDEST_BLOCKS * supernodes.widest**2
    values += _PER_VARIABLE * len(embedding.order)
    if embedding.n_fill:
        values += _MORE_FOR_FILL * supernodes.n_values + 2 * supernodes.n_separator_values
    _require(values, embedding)
    tree = clique_tree(embedding.graph, supernodes)
    _require(values + _link_values(tree), embedding)
    return tree


def _link_values(tree: CliqueTree) -> float:
    """What the last factorisation needs to find its way: on a chordal band, more than all else."""
    panels = cut_into_panels(tree)
    ends = np.repeat(panels.separator_start[1:], np.diff(panels.separator_start))
    owners = panels.owner[panels.separators]
    links = np.flatnonzero(np.diff(owners, prepend=-1) | np.diff(ends, prepend=-1))
    return _PER_LINK * len(links) + float((ends[links] - links).sum()) / 2  # rows have 4 bytes


def _require(values: float, embedding: ChordalEmbedding) -> None:
    require_memory(
        8 * values,
        f"The chordal embedding, with {embedding.n_fill:,} fill edges and a clique of "
        f"{embedding.largest_clique:,} variables,",
        "keep fewer edges (a larger alpha, or a prior), or try another ordering; "
        'in a graphical lasso, method="exact" needs far less',
    )
