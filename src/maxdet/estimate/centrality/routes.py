"""Betweenness and closeness, from the shortest routes out of every node (Brandes, 2001).

The search is Dijkstra's with Dinitz's buckets in place of a heap. A bucket spans less than the
shortest edge, so no node in it can bring another one closer, and they are settled in any order.
"""

import itertools

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from maxdet.runtime.errors import InputError
from maxdet.runtime.jit import Array, kernel
from maxdet.runtime.progress import progress_bar
from maxdet.runtime.threads import thread_map

_TIE = 1e-10  # routes whose lengths differ by a smaller share are equally short, as in igraph
_BUCKETS = 1024  # few enough to pass quickly when empty; farther nodes wait in one more bucket
_BUCKET_WIDTH = 0.99  # of the shortest edge, so that rounding cannot put both its ends in one
_ARCS_PER_TASK = 2e7  # about a tenth of a second, which keeps Ctrl-C prompt
_END = -1  # of a bucket's linked list


def betweenness_and_closeness(
    weights: sparse.csr_array, progress: bool | None
) -> tuple[Array, Array]:
    """An edge's length is 1 / weight. Closeness is NaN outside the largest component."""
    n = weights.shape[0]
    betweenness = np.zeros(n)
    closeness = np.full(n, np.nan)
    if not weights.nnz:
        return betweenness, closeness
    if not np.isfinite(lengths := 1 / weights.data).all() or not lengths.all():
        raise InputError("The precision matrix is damaged: an edge has no finite length.")
    graph = weights.indptr.astype(np.int64), weights.indices.astype(np.uint32), lengths
    component = connected_components(weights, directed=False)[1]
    # A search visits each arc of its component. The tasks do not depend on the count of threads,
    # and so neither does the rounding of their sum.
    arcs = np.bincount(component, np.diff(weights.indptr))[component]
    task_of = (np.cumsum(arcs) - arcs) // _ARCS_PER_TASK
    tasks = list(itertools.pairwise([0, *(np.flatnonzero(np.diff(task_of)) + 1).tolist(), n]))
    searches = thread_map(lambda task: _search_from(*task, *graph), tasks)
    farness = np.empty(n)
    with progress_bar(progress, "Betweenness and closeness", total=n, unit=" variables") as bar:
        for (start, stop), (shares, distances) in zip(tasks, searches, strict=True):
            betweenness += shares
            farness[start:stop] = distances
            bar.update(stop - start)
    # A sum over a smaller component is shorter, and would make a lone pair the most central of all.
    in_largest = component == np.bincount(component).argmax()
    closeness[in_largest] = 1 / farness[in_largest]
    return betweenness / 2, closeness  # each route was found from both of its ends


@kernel
def _search_from(
    start: int, stop: int, indptr: Array, neighbours: Array, lengths: Array
) -> tuple[Array, Array]:
    """Each node's share of the routes out of these sources, and each source's sum of distances."""
    n = len(indptr) - 1
    shares = np.zeros(n)
    farness = np.zeros(stop - start)
    distance = np.full(n, np.inf)
    n_routes = np.zeros(n)  # zero until a node is settled
    dependency = np.zeros(n)
    steps = np.empty((len(lengths), 2), np.uint32)
    entries = np.empty((len(lengths) + 1, 2), np.int64)
    heads = np.full(_BUCKETS + 1, _END)
    width = _BUCKET_WIDTH * lengths.min()
    for source in range(start, stop):
        n_steps = _settle_all(
            source, indptr, neighbours, lengths, width, distance, n_routes, steps, entries, heads
        )
        for step in range(n_steps - 1, -1, -1):
            before, node = steps[step, 0], steps[step, 1]
            dependency[before] += n_routes[before] / n_routes[node] * (1 + dependency[node])
        for step in range(n_steps):
            node = steps[step, 1]
            if n_routes[node] > 0:  # with ties, several steps lead to one node
                shares[node] += dependency[node]
                farness[source - start] += distance[node]
                _forget(node, distance, n_routes, dependency)
        _forget(np.uint32(source), distance, n_routes, dependency)
    return shares, farness


@kernel
def _forget(node: np.uint32, distance: Array, n_routes: Array, dependency: Array) -> None:
    distance[node] = np.inf
    n_routes[node] = 0.0
    dependency[node] = 0.0


@kernel
def _settle_all(
    source: int,
    indptr: Array,
    neighbours: Array,
    lengths: Array,
    width: float,
    distance: Array,
    n_routes: Array,
    steps: Array,
    entries: Array,
    heads: Array,
) -> int:
    """Find each node's distance, and its number of shortest routes. Return the number of `steps`.

    A step is the last edge of such a route, and they come in the order of their ends. An entry is a
    node and the next entry in its bucket. `heads` holds each bucket's first, and is left empty.
    """
    distance[source] = 0.0
    entries[0, 0], entries[0, 1] = source, _END
    heads[_BUCKETS] = 0
    n_entries = 1
    n_steps = 0
    while heads[_BUCKETS] != _END:
        origin, n_waiting = _refill(width, distance, n_routes, entries, heads)
        bucket = 0
        while n_waiting:
            while heads[bucket] == _END:
                bucket += 1
            entry = heads[bucket]
            node, heads[bucket] = entries[entry, 0], entries[entry, 1]
            n_waiting -= 1
            if n_routes[node] > 0:
                continue
            reached = distance[node]
            routes = 1.0 if node == source else 0.0
            for arc in range(np.uint64(indptr[node]), np.uint64(indptr[node + 1])):
                other = neighbours[arc]
                if reached + lengths[arc] < distance[other]:
                    distance[other] = reached + lengths[arc]
                    later = _bucket_of(distance[other], origin, width)
                    entries[n_entries, 0], entries[n_entries, 1] = other, heads[later]
                    heads[later] = n_entries
                    n_entries += 1
                    if later < _BUCKETS:
                        n_waiting += 1
                elif distance[other] + lengths[arc] <= reached * (1 + _TIE) and n_routes[other] > 0:
                    routes += n_routes[other]
                    steps[n_steps, 0], steps[n_steps, 1] = other, node
                    n_steps += 1
            n_routes[node] = routes
    return n_steps


@kernel
def _refill(
    width: float, distance: Array, n_routes: Array, entries: Array, heads: Array
) -> tuple[float, int]:
    """Deal out the last bucket, from its nearest node on. Return that distance, and the count."""
    origin = np.inf
    entry = heads[_BUCKETS]
    while entry != _END:
        if n_routes[entries[entry, 0]] == 0:
            origin = min(origin, distance[entries[entry, 0]])
        entry = entries[entry, 1]
    entry, heads[_BUCKETS] = heads[_BUCKETS], _END
    n_moved = 0
    while entry != _END:
        node, following = entries[entry, 0], entries[entry, 1]
        if n_routes[node] == 0:
            bucket = _bucket_of(distance[node], origin, width)
            entries[entry, 1], heads[bucket] = heads[bucket], entry
            if bucket < _BUCKETS:
                n_moved += 1
        entry = following
    return origin, n_moved


@kernel
def _bucket_of(distance: float, origin: float, width: float) -> int:
    return int(min((distance - origin) / width, _BUCKETS))
