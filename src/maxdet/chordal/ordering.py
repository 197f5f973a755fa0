"""Elimination orders. ``order[k]`` is the variable eliminated at step k."""

import ctypes
from functools import cache
from importlib.util import find_spec
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spilu

from maxdet.runtime.jit import Array, kernel


def available_orderings() -> list[str]:
    """The fill-reducing orderings to use here, the best default first. Never empty."""
    return list(_installed()) or ["mmd"]


@cache
def _installed() -> tuple[str, ...]:
    # Neither library has a usable wheel on every platform.
    works = {"amd": _amd_routine() is not None, "metis": find_spec("pymetis") is not None}
    return tuple(name for name in works if works[name])


def natural(graph: sparse.csr_array) -> Array:
    return np.arange(graph.shape[0])


def minimum_degree(graph: sparse.csr_array) -> Array:
    """SuiteSparse AMD with its default settings, which is MATLAB's `amd`."""
    order = np.empty(graph.shape[0], np.int64)
    starts, neighbours = graph.indptr.astype(np.int64), graph.indices.astype(np.int64)
    if _amd_routine()(len(order), starts, neighbours, order, None, None) < 0:
        raise MemoryError("AMD ran out of memory.")
    return order


@cache
def _amd_routine() -> Any:
    """The C entry point in the suitesparse-amd wheel, whose Python one takes only dense input."""
    module = find_spec("suitesparse_amd") and find_spec("suitesparse_amd._amd")
    routine = getattr(ctypes.CDLL(module.origin), "amd_l_order", None) if module else None
    if routine is not None:
        indices = np.ctypeslib.ndpointer(np.int64, flags="C")
        routine.argtypes = [ctypes.c_int64, *[indices] * 3, *[ctypes.c_void_p] * 2]
    return routine


def multiple_minimum_degree(graph: sparse.csr_array) -> Array:
    """Liu's ordering, from SciPy's SuperLU: slower than AMD, but present on every platform."""
    n = graph.shape[0]
    # SciPy offers it only with a factorisation, so ask for one that drops all but the diagonal.
    edges = sparse.csc_array((np.ones(graph.nnz), graph.indices, graph.indptr), shape=(n, n))
    matrix = sparse.csc_array(edges + 4.0 * n * sparse.eye_array(n))
    matrix.indices, matrix.indptr = sparse.safely_cast_index_arrays(matrix, np.intc, "SuperLU")
    settings = {"SymmetricMode": True, "DiagPivotThresh": 0.0, "ColPerm": "MMD_AT_PLUS_A"}
    factor = spilu(matrix, drop_tol=1.0, fill_factor=1.0, relax=1, panel_size=1, options=settings)
    return np.argsort(factor.perm_c)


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
