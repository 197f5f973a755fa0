"""Making an adjusted copy of the samples, a few variables at a time.

The copy is dense, with one variable a line. It is float32 if the samples are, and else float64.
"""

from collections.abc import Callable, Iterator
from typing import TypeVar

import numpy as np

from maxdet.problem.loading import count_rows, load
from maxdet.problem.types import Values
from maxdet.runtime.jit import Array
from maxdet.runtime.memory import require_memory
from maxdet.runtime.threads import blas_threads, spans, thread_map

Result = TypeVar("Result")

_BLOCK_VALUES = 250_000  # 2 MB: large enough for BLAS, and small beside the copy
_FEWEST_VARIABLES = 8  # a cache line of a table that is stored by row


def empty_lines(values: Values, rows: Array | None, what: str) -> Array:
    count, n = count_rows(values, rows), values.shape[1]
    dtype = np.dtype(np.float32 if values.dtype == np.float32 else np.float64)
    advice = "keep fewer variables or samples"
    if dtype != np.float32:
        advice += ", or pass them as float32"
    copy = f"The dense copy of {count:,} samples of {n:,} variables for {what}"
    require_memory(float(dtype.itemsize) * count * n, copy, advice)
    return np.empty((n, count), dtype)


def for_each_block(
    function: Callable[[slice, Array], Result], values: Values, rows: Array | None = None
) -> Iterator[Result]:
    """Call `function` with some variables and a float64 copy of them, one a line, in order."""
    count, n = count_rows(values, rows), values.shape[1]

    def call(span: tuple[int, int]) -> Result:
        block = np.empty((span[1] - span[0], count))
        load(values, 0, np.arange(*span), np.zeros(len(block)), block, rows=rows)
        return function(slice(*span), block)

    width = max(_BLOCK_VALUES // count, _FEWEST_VARIABLES)
    with blas_threads(1):  # the same digits on any number of threads
        yield from thread_map(call, spans(n, width), work=10.0 * count * n)
