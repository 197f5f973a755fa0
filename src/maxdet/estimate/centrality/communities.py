"""Communities of high modularity, by the Louvain method (Blondel and others, 2008).

Nodes are visited from the strongest down, not at random. So the same network always has the same
communities, and only ties let the order of the variables matter.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from maxdet.runtime.jit import Array, kernel

_LEAST_GAIN = 1e-9  # of a node's strength; less may be rounding, which could move it for ever


def communities(weights: sparse.csr_array) -> Array:
    """Each node's community, numbered from the largest. Every community is connected."""
    alone = np.arange(weights.shape[0])
    if not weights.nnz:
        return alone
    # Each level merges the communities of the one below into single nodes.
    levels = []
    graph = weights
    while (labels := _improved(graph, np.arange(graph.shape[0]))).max() + 1 < len(labels):
        levels.append((graph, labels))
        graph = _merged(graph, labels)
    # On the way back, a node that was merged too early may move again (Rotta and Noack, 2011).
    for graph, merged_into in reversed(levels):
        labels = _improved(graph, labels[merged_into])
    by_size = np.argsort(-np.bincount(labels), kind="stable")
    return np.argsort(by_size)[labels]


def _improved(graph: sparse.csr_array, labels: Array) -> Array:
    """Move single nodes, and then split any community that a move has cut in two."""
    labels = labels.astype(np.int64)
    strengths = graph.sum(axis=1)
    order = np.argsort(-strengths, kind="stable")
    indptr, neighbours = graph.indptr.astype(np.int64), graph.indices.astype(np.uint32)
    _move_nodes(indptr, neighbours, graph.data, strengths, order, labels)
    inside = graph.copy()
    inside.data[np.repeat(labels, np.diff(indptr)) != labels[neighbours]] = 0
    inside.eliminate_zeros()
    return np.asarray(connected_components(inside, directed=False)[1])


def _merged(graph: sparse.csr_array, labels: Array) -> sparse.csr_array:
    members = sparse.csr_array((np.ones(len(labels)), labels, np.arange(len(labels) + 1)))
    return sparse.csr_array(members.T @ graph @ members)


@kernel
def _move_nodes(
    indptr: Array, neighbours: Array, weights: Array, strengths: Array, queue: Array, labels: Array
) -> None:
    """Give each node in the queue its best community. A move puts its neighbours back in line."""
    n = len(labels)
    whole = strengths.sum()
    totals = np.zeros(n)  # of the strengths in each community
    for node in range(n):
        totals[labels[node]] += strengths[node]
    links = np.zeros(n)  # from the node in hand to each community
    is_queued = np.ones(n, np.bool_)
    front = 0
    back = n
    while front < back:
        node = queue[front % n]
        front += 1
        is_queued[node] = False
        arcs = range(indptr[node], indptr[node + 1])
        for arc in arcs:
            if neighbours[arc] != node:
                links[labels[neighbours[arc]]] += weights[arc]
        own = labels[node]
        totals[own] -= strengths[node]
        share = strengths[node] / whole
        best, best_gain = own, links[own] - share * totals[own]
        for arc in arcs:
            label = labels[neighbours[arc]]
            gain = links[label] - share * totals[label]
            if links[label] > 0 and gain > best_gain + _LEAST_GAIN * strengths[node]:
                best, best_gain = label, gain
            links[label] = 0.0
        labels[node] = best
        totals[best] += strengths[node]
        if best != own:
            for arc in arcs:
                other = neighbours[arc]
                if labels[other] != best and not is_queued[other]:
                    is_queued[other] = True
                    queue[back % n] = other
                    back += 1
