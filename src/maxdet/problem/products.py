"""Float64 inner products of chosen pairs of variables.

Every covariance that screening returns is summed here, in one fixed order. The result therefore
does not depend on the kernel, the tiles or the number of threads, down to the last bit.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils

from maxdet.problem.loading import count_rows, load
from maxdet.problem.types import Values
from maxdet.runtime import simd
from maxdet.runtime.jit import Array, intrinsic, kernel
from maxdet.runtime.memory import aligned
from maxdet.runtime.threads import spans, thread_map

# Samples by variables, the variables' means, and the rows that count if not all do.
Columns = tuple[Values, Array, Array | None]

CHUNK = 32  # samples multiplied at a time
_LANES = 8
_SLABS = 16  # the units of parallel work
_CACHED_COLUMNS = 512  # a chunk of this many stays in the L2 cache
_LONGEST_TASK = 500_000_000  # multiply-adds: a fraction of a second, so that Ctrl-C is prompt


def pair_products(left: Columns, right: Columns, rows: Array, columns: Array) -> Array:
    """Σ (left[:, i] - mean)(right[:, j] - mean) for each pair (i, j) of `rows` and `columns`."""
    slab = CHUNK * -(-count_rows(left[0], left[2]) // (CHUNK * _SLABS))
    order = np.argsort((columns // _CACHED_COLUMNS).astype(np.uint16), kind="stable")
    products = np.empty(len(rows))
    for start, stop in spans(len(rows), _LONGEST_TASK // slab):
        batch = order[start:stop]
        products[batch] = _batch(left, right, rows[batch], columns[batch], slab)
    return products


def _batch(left: Columns, right: Columns, rows: Array, columns: Array, slab: int) -> Array:
    count = count_rows(left[0], left[2])
    if left[0] is right[0]:
        sides = [(left, *_used(left[0].shape[1], rows, columns))]
        rows, columns = sides[0][2][rows], sides[0][2][columns]
    else:
        sides = [
            (left, *_used(left[0].shape[1], rows)),
            (right, *_used(right[0].shape[1], columns)),
        ]
        rows, columns = sides[0][2][rows], sides[1][2][columns]
    width = sum(len(used) for _, used, _ in sides)
    chunks = slab // CHUNK
    depth = CHUNK * max(1, min(chunks, 4 * _CACHED_COLUMNS // width))
    centres = [mean[used] for (_, mean, _), used, _ in sides]

    def total(span: tuple[int, int]) -> Array:
        sums = np.zeros(len(rows))
        buffers = [aligned((len(used), depth)) for _, used, _ in sides]
        for start in range(*span, depth):
            for ((data, _, own), used, _), centre, buffer in zip(
                sides, centres, buffers, strict=True
            ):
                load(data, start, used, centre, buffer, span[1], own)
            _accumulate(buffers[0], buffers[-1], min(depth, span[1] - start), rows, columns, sums)
        return sums

    return sum(thread_map(total, spans(count, slab), work=(len(rows) + width) * count), np.zeros(1))


def _used(n: int, *indices: Array) -> tuple[Array, Array]:
    """The variables that occur, and each variable's place among them."""
    occurs = np.zeros(n, bool)
    for index in indices:
        occurs[index] = True
    return np.flatnonzero(occurs).astype(np.uint32), (np.cumsum(occurs) - 1).astype(np.uint32)


@intrinsic
def _chunk_dot(typing: Any, a: Any, a_offset: Any, b: Any, b_offset: Any) -> Any:
    """Written out in vectors, since a compiler that may reorder a sum does so as it pleases."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = ir.VectorType(ir.DoubleType(), _LANES)
        prototype = ir.FunctionType(vector, [vector] * 3)
        fused = cgutils.get_or_insert_function(builder.module, prototype, "llvm.fmuladd.v8f64")

        left, right = simd.arrays_of(context, builder, signature, arguments, 0, 2)

        def piece(array: Any, offset: Any, k: int) -> Any:
            address = simd.vector_at(builder, array, builder.add(offset, simd.I64(k)), _LANES)
            return simd.load(builder, address)

        total = vector(None)
        for k in range(0, CHUNK, _LANES):
            pieces = piece(left, arguments[1], k), piece(right, arguments[3], k)
            total = builder.call(fused, [*pieces, total])
        return simd.sum_of_lanes(builder, total)

    return types.float64(a, types.intp, b, types.intp), generate


@kernel
def _accumulate(a: Array, b: Array, count: int, rows: Array, columns: Array, sums: Array) -> None:
    depth = a.shape[1]
    for start in range(0, count, CHUNK):
        for k in range(len(sums)):
            sums[k] += _chunk_dot(a, rows[k] * depth + start, b, columns[k] * depth + start)
