"""The clique tree, and the one storage layout that every kernel shares.

Clique k is a supernode N (consecutive nodes) and its separator A (sorted later nodes). A symmetric
matrix M on the embedding is a flat array of column-major blocks [M_NN; M_AN], one per clique,
with zeros above the diagonal of M_NN. Cliques are numbered children first.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from maxdet.chordal.elimination import inverse_permutation
from maxdet.chordal.supernodes import Supernodes
from maxdet.runtime.fortran import matrix
from maxdet.runtime.jit import Array, kernel, lean_kernel


class CliqueTree(NamedTuple):
    first: Array  # the first node of each supernode, then n
    owner: Array  # the supernode of each node
    place: Array  # the node of each variable
    separators: Array
    separator_start: Array
    block_start: Array
    square_start: Array  # offsets for one |A| x |A| matrix per clique
    most_nodes: int  # the largest |N|
    most_separator: int  # the largest |A|

    @classmethod
    def of(
        cls, sizes: Array, separator_sizes: Array, place: Array, separators: Array
    ) -> "CliqueTree":
        return cls(
            first=_offsets(sizes),
            owner=np.repeat(np.arange(len(sizes)), sizes),
            place=place,
            separators=separators,
            separator_start=_offsets(separator_sizes),
            block_start=_offsets(sizes * (sizes + separator_sizes)),
            square_start=_offsets(separator_sizes**2),
            most_nodes=int(sizes.max()),
            most_separator=int(separator_sizes.max()),
        )

    @property
    def n_values(self) -> int:
        return int(self.block_start[-1])

    def positions(self, rows: Array, columns: Array) -> Array:
        """Where entries of the embedding, given by variable, lie in the layout."""
        return _positions(self, self.place[rows], self.place[columns])

    def diagonal_positions(self) -> Array:
        return _positions(self, self.place, self.place)


def clique_tree(graph: sparse.csr_array, supernodes: Supernodes) -> CliqueTree:
    order, sizes, separator_sizes, parent = supernodes
    tree = CliqueTree.of(sizes, separator_sizes, inverse_permutation(order), np.empty(0))
    structure = order, tree.place, tree.owner, parent, tree.separator_start
    return tree._replace(separators=_separators(graph.indptr, graph.indices, *structure))


def _offsets(sizes: Array) -> Array:
    return np.concatenate([[0], np.cumsum(sizes)])


@kernel
def _separators(
    starts: Array,
    neighbours: Array,
    order: Array,
    place: Array,
    owner: Array,
    parent: Array,
    separator_start: Array,
) -> Array:
    # A node joins every separator on the way from an earlier neighbour's clique up to its own.
    separators = np.full(separator_start[-1], 0)
    filled, last_added = np.full(len(parent), 0), np.full(len(parent), -1)
    for node in range(len(order)):
        for other in neighbours[starts[order[node]] : starts[order[node] + 1]]:
            clique = owner[place[other]]
            while clique < owner[node] and last_added[clique] != node:
                separators[separator_start[clique] + filled[clique]] = node
                filled[clique] += 1
                last_added[clique] = node
                clique = parent[clique]
    return separators


@lean_kernel
def extent(tree: CliqueTree, clique: int) -> tuple[int, int]:
    """|N|, and the height |N| + |A| of the block."""
    size = tree.first[clique + 1] - tree.first[clique]
    return size, size + tree.separator_start[clique + 1] - tree.separator_start[clique]


@kernel
def separator(tree: CliqueTree, clique: int) -> Array:
    return tree.separators[tree.separator_start[clique] : tree.separator_start[clique + 1]]


@lean_kernel
def blocks(tree: CliqueTree, values: Array, clique: int) -> tuple[Array, Array]:
    """Views of M_NN and M_AN."""
    size, height = extent(tree, clique)
    block = matrix(values, tree.block_start[clique], height, size)
    return block[:size], block[size:]


@lean_kernel
def block_row(tree: CliqueTree, clique: int, node: int, guess: int) -> int:
    """The row of `node` in a clique's block. A right `guess` saves the search."""
    if node < tree.first[clique + 1]:
        return node - tree.first[clique]
    size = tree.first[clique + 1] - tree.first[clique]
    start, high = tree.separator_start[clique], tree.separator_start[clique + 1]
    low = start + max(guess - size, 0)
    if tree.separators[low] != node:
        while low < high:
            middle = (low + high) // 2
            if tree.separators[middle] < node:
                low = middle + 1
            else:
                high = middle
    return size + low - start


@lean_kernel
def column_start(tree: CliqueTree, node: int) -> int:
    """Where the block column of `node` begins."""
    clique = tree.owner[node]
    return tree.block_start[clique] + (node - tree.first[clique]) * extent(tree, clique)[1]


@kernel
def _positions(tree: CliqueTree, rows: Array, columns: Array) -> Array:
    positions = np.full(len(rows), 0)
    for k in range(len(rows)):
        low, high = min(rows[k], columns[k]), max(rows[k], columns[k])
        positions[k] = column_start(tree, low) + block_row(tree, tree.owner[low], high, 0)
    return positions


@kernel
def below_the_diagonal(tree: CliqueTree) -> Array:
    """Which places of the layout hold an edge."""
    is_edge = np.full(tree.block_start[-1], True)
    for node in range(len(tree.owner)):
        start = column_start(tree, node)
        is_edge[start : start + 1 + node - tree.first[tree.owner[node]]] = False
    return is_edge


@kernel
def outer_product(tree: CliqueTree, by_node: Array, positions: Array) -> Array:
    """The matrix v vᵀ at some increasing positions."""
    values, k = np.empty(len(positions)), 0
    column = np.empty(tree.most_nodes + tree.most_separator)
    for clique in range(len(tree.first) - 1):
        first, later = tree.first[clique], separator(tree, clique)
        size, start = tree.first[clique + 1] - first, tree.block_start[clique]
        for i in range(size + len(later)):
            column[i] = by_node[first + i if i < size else later[i - size]]
        for j in range(size):
            while k < len(positions) and positions[k] < start + size + len(later):
                values[k] = column[positions[k] - start] * column[j]
                k += 1
            start += size + len(later)
    return values
