"""Replacing each variable by a score of its ranks. Ties get their mean rank."""

import numpy as np
from scipy import sparse

from maxdet.problem.loading import count_rows, load
from maxdet.problem.types import Values
from maxdet.runtime.jit import Array, kernel
from maxdet.runtime.memory import require_memory
from maxdet.runtime.threads import spans, thread_map

_BLOCK_VALUES = 60_000  # with its order, a block stays in the L2 cache
_FEWEST_VARIABLES = 8  # a cache line of a table that is stored by row
_EXACT_IN_FLOAT32 = 2**23  # samples: up to here every half rank is


def score_table(kind: str, count: int) -> Array:
    """The score of each rank among `count`, at twice that rank: a mean rank may end in a half."""
    ranks = np.arange(2 * count + 1) / 2
    if kind == "spearman":
        return ranks - (count + 1) / 2
    from scipy.special import ndtri  # slow to import, and no other fit needs it

    return np.asarray(ndtri(ranks / (count + 1)))


def scores(data: Values, kind: str, rows: Array | None = None) -> Values:
    """For "spearman" or "normal_scores", up to a shift of each variable. The data is finite."""
    count, n = count_rows(data, rows), data.shape[1]
    table = score_table(kind, count)
    if not isinstance(data, np.ndarray):
        return _sparse_scores(data if rows is None else sparse.csc_array(data[rows]), table)
    is_short = count <= _EXACT_IN_FLOAT32 and (kind == "spearman" or data.dtype == np.float32)
    dtype = np.dtype(np.float32 if is_short else np.float64)
    require_memory(
        float(dtype.itemsize) * count * n, "Ranking the samples", "keep fewer variables or samples"
    )
    out = np.empty((n, count), dtype)
    mask = (1 << count.bit_length()) - 1

    def rank(span: tuple[int, int]) -> None:
        block = np.empty((span[1] - span[0], count))
        load(data, 0, np.arange(*span), np.zeros(len(block)), block, rows=rows)
        block += 0.0  # minus zero becomes zero, with which it must tie
        keys = _keys(block.view(np.int64), mask)
        keys.sort(axis=1)  # over twice as fast as argsort
        _score_lines(block, keys, mask, table, out[slice(*span)])

    width = max(_BLOCK_VALUES // count, _FEWEST_VARIABLES)
    list(thread_map(rank, spans(n, width), work=20.0 * count * n))
    return out.T


def _sparse_scores(data: sparse.csc_array, table: Array) -> sparse.csc_array:
    """Shifted so that zero scores zero, which keeps the matrix sparse."""
    require_memory(8.0 * data.nnz, "Ranking the samples", "keep fewer variables or samples")
    out = np.empty(data.nnz)

    def rank(span: tuple[int, int]) -> None:
        _score_stored(data.indptr[span[0] : span[1] + 1], data.data, table, out)

    list(thread_map(rank, spans(data.shape[1], 256), work=20.0 * data.nnz))
    return sparse.csc_array((out, data.indices, data.indptr), shape=data.shape)


@kernel
def score_in_order(
    values: Array, order: Array, below: int | np.int64, table: Array, out: Array
) -> None:
    """Score the values at `order`, which sorts them, when `below` others are smaller."""
    first = 0
    while first < len(order):
        value = values[order[first]]
        stop = first + 1
        while stop < len(order) and values[order[stop]] == value:
            stop += 1
        score = table[2 * below + first + stop + 1]
        for k in range(first, stop):
            out[order[k]] = score
        first = stop


@kernel
def _keys(bits: Array, mask: int) -> Array:
    """Integers in the order of the floats, with each sample's number in place of the last bits."""
    keys = np.empty_like(bits)
    for v in range(len(bits)):
        for k in range(bits.shape[1]):
            ordered = bits[v, k] ^ ((bits[v, k] >> 63) & 0x7FFF_FFFF_FFFF_FFFF)
            keys[v, k] = (ordered & ~mask) | k
    return keys


@kernel
def _score_lines(block: Array, keys: Array, mask: int, table: Array, out: Array) -> None:
    order = np.empty(block.shape[1], np.int64)
    for v in range(len(block)):
        values, own, target = block[v], keys[v], out[v]
        collisions = 0
        for k in range(1, len(own)):
            collisions += 1 if (own[k] | mask) == (own[k - 1] | mask) else 0
        if not collisions:
            for k in range(len(own)):
                target[np.uint64(own[k] & mask)] = table[2 * k + 2]
            continue
        for k in range(len(own)):
            order[k] = own[k] & mask
        odd = _next_disorder(values, order, np.int64(1))
        while odd < len(order):  # values that differ in those last bits alone
            first = np.searchsorted(own, own[odd] & ~mask)
            stop = np.searchsorted(own, own[odd] | mask, side="right")
            run = order[first:stop].copy()
            for place, source in enumerate(np.argsort(values[run])):
                order[first + place] = run[source]
            odd = _next_disorder(values, order, stop)
        score_in_order(values, order, np.int64(0), table, target)


@kernel
def _next_disorder(values: Array, order: Array, k: np.int64) -> np.int64:
    while k < len(order) and values[order[k - 1]] <= values[order[k]]:
        k += 1
    return k


@kernel
def _score_stored(starts: Array, stored: Array, table: Array, out: Array) -> None:
    count = len(table) // 2
    for v in range(len(starts) - 1):
        values, own = stored[starts[v] : starts[v + 1]], out[starts[v] : starts[v + 1]]
        order = np.argsort(values)
        negative, positive = (values < 0).sum(), (values > 0).sum()
        zero = table[negative + count - positive + 1] if negative + positive < count else 0.0
        own[:] = zero
        score_in_order(values, order[:negative], np.int64(0), table, own)
        score_in_order(values, order[len(order) - positive :], count - positive, table, own)
        for k in range(len(own)):
            own[k] -= zero
