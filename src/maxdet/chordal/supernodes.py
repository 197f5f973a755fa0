"""Grouping the nodes of an elimination tree into supernodes."""

from typing import NamedTuple

import numpy as np

from maxdet.chordal.elimination import inverse_permutation
from maxdet.chordal.embedding import ChordalEmbedding
from maxdet.runtime.jit import Array, kernel

TRUNK = 1 / 3  # of the nodes


class Supernodes(NamedTuple):
    """Supernodes, children before parents. Their sizes tell the memory that a solve will take."""

    order: Array  # the variables, supernode by supernode
    sizes: Array
    separator_sizes: Array
    parent: Array

    @property
    def n_values(self) -> float:
        """The length of one matrix in the clique tree's layout."""
        return float((self.sizes * (self.sizes + self.separator_sizes + 0.0)).sum())

    @property
    def n_separator_values(self) -> float:
        return float(np.square(self.separator_sizes + 0.0).sum())

    @property
    def widest(self) -> int:
        return int((self.sizes + self.separator_sizes).max())


def find_supernodes(embedding: ChordalEmbedding, *, padded: bool) -> Supernodes:
    """One supernode per maximal clique; if `padded`, fewer and larger ones where that is faster.

    Padding adds edges to the embedding. It turns a chain of tiny supernodes into matrix products,
    and spares the children of a huge clique from each factoring most of it.
    """
    top = _merge(embedding.parent, embedding.higher_degree, padded)
    is_top = top == np.arange(len(top))
    number = np.append(np.cumsum(is_top)[top] - 1, -1)
    return Supernodes(
        order=embedding.order[np.argsort(top, kind="stable")],
        sizes=np.bincount(number[:-1]),
        separator_sizes=embedding.higher_degree[is_top],
        parent=number[embedding.parent[is_top]],
    )


def with_trunk_last(nodes: Supernodes) -> Supernodes:
    """The same tree, numbered so that it ends with the supernodes that have the most below them.

    Children still come before parents, but a subtree is no longer one range.
    """
    weights = _subtree_sums(nodes.sizes * (nodes.sizes + nodes.separator_sizes), nodes.parent)
    heaviest = np.argsort(-weights, kind="stable")
    weights[heaviest[np.cumsum(nodes.sizes[heaviest]) > TRUNK * len(nodes.order)]] = 0
    moved = np.argsort(weights, kind="stable")
    return Supernodes(
        order=nodes.order[np.argsort(np.repeat(weights, nodes.sizes), kind="stable")],
        sizes=nodes.sizes[moved],
        separator_sizes=nodes.separator_sizes[moved],
        parent=np.append(inverse_permutation(moved), -1)[nodes.parent[moved]],
    )


@kernel
def _subtree_sums(weights: Array, parent: Array) -> Array:
    """In place."""
    for child, above in enumerate(parent):
        if above >= 0:
            weights[above] += weights[child]
    return weights


@kernel
def _cost(size: float, separator: float) -> float:
    """A supernode's share of one CG step, in flops at the speed of a large matrix product."""
    products = size * (6 * separator**2 + 10 * separator * size + 3 * size**2)
    factoring = separator**3 / 3  # once per Newton step, at a lower speed
    memory_traffic = 150 * separator**2 + 500 * size * (separator + size)
    return products + factoring + memory_traffic + 30_000


@kernel
def _merge(parent: Array, degree: Array, padded: bool) -> Array:
    """For each node, the last node of its supernode."""
    n = len(parent)
    top, size = np.arange(n), np.full(n, 1)
    for node in range(n):
        above = parent[node]
        if above >= 0 and size[above] == 1 and degree[node] == degree[above] + 1:
            top[node] = above
            size[above] += size[node]
    merging = True
    while merging:
        for node in range(n - 1, -1, -1):
            top[node] = top[top[node]]
        if not padded:
            break
        # A supernode that has just grown waits a round, so that a chain doubles evenly.
        merging = False
        has_grown = np.full(n, False)
        for node in range(n):
            if top[node] != node or parent[node] < 0 or has_grown[node]:
                continue
            above = top[parent[node]]
            own, other = float(size[node]), float(size[above])
            apart = _cost(own, float(degree[node])) + _cost(other, float(degree[above]))
            if _cost(own + other, float(degree[above])) < apart:
                top[node] = above
                size[above] += size[node]
                has_grown[above] = True
                merging = True
    return top
