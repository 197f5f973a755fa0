"""Reading a block of samples as float64, whatever the input's type and layout."""

import numpy as np

from maxdet.problem.types import Values
from maxdet.runtime.jit import Array, kernel

_STREAMS = 8  # rows read side by side: one cache line of output, and few enough to prefetch


def load(
    data: Values, start: int, variables: Array, centre: Array, out: Array, stop: int | None = None
) -> None:
    """Set out[v, k] = data[start + k, variables[v]] - centre[v], and zero past the last sample.

    With `stop`, the samples end there.
    """
    stop = min(start + out.shape[1], data.shape[0] if stop is None else stop)
    if not isinstance(data, np.ndarray):
        variables = variables.astype(np.uint32, copy=False)
        _load_sparse(data.indptr, data.indices, data.data, start, stop, variables, centre, out)
        return
    block = data[start:stop]
    if not block.dtype.isnative or block.dtype.char in "eg":  # types that Numba cannot read
        block, variables = block[:, variables].astype(np.float64), np.arange(len(variables))
    block = block.view()
    block.flags.writeable = False  # one compiled version for both kinds of array
    _load(block, variables.astype(np.uint32, copy=False), centre, out)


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


@kernel
def _load(block: Array, variables: Array, centre: Array, out: Array) -> None:
    count = len(block)
    done = 0
    if abs(block.strides[0]) > abs(block.strides[1]):
        while done + _STREAMS <= count:
            rows, target = block[done:], out[:, done:]
            for v in range(len(variables)):
                column, shift = variables[v], centre[v]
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
