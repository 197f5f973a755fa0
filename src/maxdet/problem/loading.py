"""Reading a block of samples as float64, whatever the input's type and layout."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils

from maxdet.problem.types import Values
from maxdet.runtime import simd
from maxdet.runtime.jit import Array, intrinsic, kernel

_STREAMS = 8  # rows read side by side: one cache line of output, and few enough to prefetch


def load(
    data: Values,
    start: int,
    variables: Array,
    centre: Array,
    out: Array,
    stop: int | None = None,
    rows: Array | None = None,
) -> None:
    """Set out[v, k] = data[start + k, variables[v]] - centre[v], and zero past the last sample.

    With `stop`, the samples end there. With `rows`, which are in order and may repeat, the samples
    are those rows of the data.
    """
    stop = min(start + out.shape[1], count_rows(data, rows) if stop is None else stop)
    variables = variables.astype(np.uint32, copy=False)
    if not isinstance(data, np.ndarray):
        stored = data.indptr, data.indices, data.data
        if rows is None:
            _load_sparse(*stored, start, stop, variables, centre, out)
        else:
            _gather_sparse(*stored, rows[start:stop], variables, centre, out)
        return
    block, rows = (data[start:stop], None) if rows is None else (data, rows[start:stop])
    if not block.dtype.isnative or block.dtype.char in "eg":  # types that Numba cannot read
        block = block[:, variables] if rows is None else block[np.ix_(rows, variables)]
        block, rows = block.astype(np.float64), None
        variables = np.arange(len(variables), dtype=np.uint32)
    block = block.view()
    block.flags.writeable = False  # one compiled version for both kinds of array
    if rows is None:
        _load(block, variables, centre, out)
    else:
        _gather(block, rows, variables, centre, out)


def count_rows(data: Values, rows: Array | None) -> int:
    return int(data.shape[0]) if rows is None else len(rows)


@kernel
def _gather_sparse(
    starts: Array,
    stored_rows: Array,
    values: Array,
    rows: Array,
    variables: Array,
    centre: Array,
    out: Array,
) -> None:
    for v in range(len(variables)):
        first, last = starts[variables[v]], starts[variables[v] + 1]
        place = first + np.searchsorted(stored_rows[first:last], rows[0])
        for k in range(len(rows)):
            while place < last and stored_rows[place] < rows[k]:
                place += 1
            is_stored = place < last and stored_rows[place] == rows[k]
            out[v, k] = (np.float64(values[place]) if is_stored else 0.0) - centre[v]
        out[v, len(rows) :] = 0.0


@kernel
def _gather(data: Array, rows: Array, variables: Array, centre: Array, out: Array) -> None:
    by_row = abs(data.strides[0]) > abs(data.strides[1])
    length = _STREAMS if by_row else max(len(rows), 1)
    for start in range(0, len(rows), length):
        some, target = rows[start : start + length], out[:, start:]
        for v in range(len(variables)):
            column, shift = variables[v], centre[v]
            for k in range(len(some)):
                target[v, k] = np.float64(data[np.uint64(some[k]), column]) - shift
    out[:, len(rows) :] = 0.0


@kernel
def _load_sparse(
    starts: Array,
    rows: Array,
    values: Array,
    start: int,
    stop: int,
    variables: Array,
    centre: Array,
    out: Array,
) -> None:
    for v in range(len(variables)):
        first, last = starts[variables[v]], starts[variables[v] + 1]
        row, shift = out[v], centre[v]
        row[: stop - start] = 0.0 - shift
        row[stop - start :] = 0.0
        for k in range(first + np.searchsorted(rows[first:last], start), last):
            if rows[k] >= stop:
                break
            row[rows[k] - start] = np.float64(values[k]) - shift


@intrinsic
def _prefetch(typing: Any, array: Any, row: Any, column: Any) -> Any:
    """Ask for an entry to be brought to the L2 cache. It is only a hint, so any address will do."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        (matrix,) = simd.arrays_of(context, builder, signature, arguments, 0)
        strides = cgutils.unpack_tuple(builder, matrix.strides)
        offset = builder.add(*map(builder.mul, strides, arguments[1:]))
        address = cgutils.pointer_add(builder, matrix.data, offset, cgutils.voidptr_t)
        prototype = ir.FunctionType(ir.VoidType(), [address.type, *[simd.I32] * 3])
        hint = cgutils.get_or_insert_function(builder.module, prototype, "llvm.prefetch.p0")
        for_reading, to_l2, of_data = simd.I32(0), simd.I32(2), simd.I32(1)
        builder.call(hint, [address, for_reading, to_l2, of_data])

    return types.void(array, types.intp, types.intp), generate


@kernel
def _load(block: Array, variables: Array, centre: Array, out: Array) -> None:
    count = len(block)
    done = 0
    if abs(block.strides[0]) > abs(block.strides[1]):
        while done + _STREAMS <= count:
            rows, target = block[done:], out[:, done:]
            for v in range(len(variables)):
                column, shift = variables[v], centre[v]
                # Pieces of rows are too short for the CPU to foresee. It may be past the block.
                _prefetch(rows, _STREAMS + v % _STREAMS, column)
                for k in range(_STREAMS):
                    target[v, k] = np.float64(rows[k, column]) - shift
            done += _STREAMS
    if done < out.shape[1]:
        for v in range(len(variables)):
            source, row, shift = block[done:, variables[v]], out[v, done:], centre[v]
            for k in range(len(source)):
                row[k] = np.float64(source[k]) - shift
            for k in range(len(source), len(row)):
                row[k] = 0.0
