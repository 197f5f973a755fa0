"""Elimination orders. ``order[k]`` is the variable eliminated at step k."""

import ctypes
from functools import cache
from importlib.util import find_spec
from typing import Any

import numpy as np
from scipy import sparse

from maxdet.runtime.errors import InputError
from maxdet.runtime.jit import Array, kernel


def natural(graph: sparse.csr_array) -> Array:
    return np.arange(graph.shape[0])


def minimum_degree(graph: sparse.csr_array) -> Array:
    """SuiteSparse AMD with its default settings, which is MATLAB's `amd`."""
    if (amd := amd_routine()) is None:
        raise InputError('AMD is not available on this platform: use ordering="metis".')
    order = np.empty(graph.shape[0], np.int64)
    starts, neighbours = graph.indptr.astype(np.int64), graph.indices.astype(np.int64)
    if amd(len(order), starts, neighbours, order, None, None) < 0:
        raise MemoryError("AMD ran out of memory.")
    return order


@cache
def amd_routine() -> Any:
    """The C entry point in the suitesparse-amd wheel, whose Python one takes only dense input."""
    module = find_spec("suitesparse_amd._amd")
    routine = getattr(ctypes.CDLL(module.origin), "amd_l_order", None) if module else None
    if routine is not None:
        indices = np.ctypeslib.ndpointer(np.int64, flags="C")
        routine.argtypes = [ctypes.c_int64, *[indices] * 3, *[ctypes.c_void_p] * 2]
    return routine


def nested_dissection(graph: sparse.csr_array) -> Array:
    import pymetis

    if graph.nnz == 0:
        return natural(graph)
    order, _ = pymetis.nested_dissection(pymetis.CSRAdjacency(graph.indptr, graph.indices))
    return np.asarray(order, dtype=np.int64)


def maximum_cardinality(graph: sparse.csr_array) -> Array:
    """An order with no fill whenever the graph is chordal (Tarjan and Yannakakis, 1984)."""
    return _search(graph.indptr, graph.indices)


@kernel
def _search(starts: Array, neighbours: Array) -> Array:
    # `order` holds the unvisited nodes sorted by visited neighbours, then the visited ones.
    n = len(starts) - 1
    order, place = np.arange(n), np.arange(n)
    visited_neighbours = np.zeros(n, np.int64)
    bucket_end = np.full(n + 1, n)
    for last in range(n - 1, -1, -1):
        node = order[last]
        for other in neighbours[starts[node] : starts[node + 1]]:
            if place[other] < last:
                bucket = visited_neighbours[other]
                end = min(bucket_end[bucket], last) - 1
                displaced = order[end]
                order[place[other]], order[end] = displaced, other
                place[displaced], place[other] = place[other], end
                bucket_end[bucket] = end
                visited_neighbours[other] += 1
    return order
