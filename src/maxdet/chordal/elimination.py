"""The elimination tree and the fill of an order, in time nearly linear in the graph's edges."""

import numpy as np

from maxdet.runtime.jit import Array, kernel


def inverse_permutation(order: Array) -> Array:
    place = np.empty_like(order)
    place[order] = np.arange(len(order))
    return place


def eliminate(starts: Array, neighbours: Array, order: Array) -> tuple[Array, Array, Array]:
    """Return an equivalent postorder and, in it, each node's parent and higher degree.

    The higher degree counts the entries below the diagonal in a column of the Cholesky factor.
    """
    parent = _tree(starts, neighbours, order, inverse_permutation(order))
    renamed = _postorder(parent)
    source = inverse_permutation(renamed)
    order, parent = order[source], np.append(renamed, -1)[parent[source]]
    degree = _higher_degrees(starts, neighbours, order, inverse_permutation(order), parent)
    return order, parent, degree


@kernel
def _tree(starts: Array, neighbours: Array, order: Array, place: Array) -> Array:
    n = len(order)
    parent, shortcut = np.full(n, -1), np.full(n, -1)
    for step in range(n):
        for other in neighbours[starts[order[step]] : starts[order[step] + 1]]:
            node = place[other]
            while 0 <= node < step:
                above = shortcut[node]
                shortcut[node] = step
                if above < 0:
                    parent[node] = step
                node = above
    return parent


@kernel
def _postorder(parent: Array) -> Array:
    """New numbers under which each subtree is a range that ends at its root."""
    n = len(parent)
    size = np.full(n, 1)
    for node in range(n):
        if parent[node] >= 0:
            size[parent[node]] += size[node]
    renamed = np.full(n, 0)
    free_end = np.full(n + 1, n)  # the last slot, index -1, serves the roots
    for node in range(n - 1, -1, -1):
        renamed[node] = free_end[node] = free_end[parent[node]] - 1
        free_end[parent[node]] -= size[node]
    return renamed


@kernel
def _higher_degrees(
    starts: Array, neighbours: Array, order: Array, place: Array, parent: Array
) -> Array:
    # Row i of the factor is a subtree. Weigh its entries +1, and the meeting point of consecutive
    # entries and its root -1: then subtree sums count rows (Gilbert, Ng and Peyton, 1994).
    n = len(order)
    degree, previous, link = np.full(n, 0), np.full(n, -1), np.arange(n)
    for node in range(n):
        for other in neighbours[starts[order[node]] : starts[order[node] + 1]]:
            row = place[other]
            if row < node:
                continue
            meeting = previous[row]
            if meeting < 0:
                meeting = row
            while link[meeting] != meeting:
                link[meeting] = link[link[meeting]]
                meeting = link[meeting]
            degree[node] += 1
            degree[meeting] -= 1
            previous[row] = node
        if parent[node] >= 0:
            link[node] = parent[node]
            degree[parent[node]] += degree[node]
    return degree
