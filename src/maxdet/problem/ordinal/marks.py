"""Ordinal answers as sets of bits, so that a table's cell is counted 64 samples at a time."""

from typing import Any

import numpy as np

from maxdet.runtime.jit import Array, intrinsic, kernel

MOST_LEVELS = 7
ABSENT = MOST_LEVELS  # the code of a missing answer


@intrinsic
def _ones(_: Any, word: Any) -> Any:
    """The number of bits that are set."""
    return word(word), lambda _, builder, __, arguments: builder.ctpop(arguments[0])


@kernel
def mark(codes: Array) -> tuple[Array, Array]:
    """For each variable and level, a bit for each sample that gave it, and the count of those."""
    n, count = codes.shape
    marks, counts = (
        np.zeros((n, ABSENT + 1, (count + 63) // 64), np.int64),
        np.zeros((n, ABSENT + 1)),
    )
    for v in range(n):
        for sample in range(count):
            marks[v, codes[v, sample], sample >> 6] |= 1 << (sample & 63)
        for level in range(MOST_LEVELS):
            for word in marks[v, level]:
                counts[v, level] += _ones(word)
    return marks, counts


@kernel
def cross_table(left: Array, right: Array, table: Array) -> None:
    """Count the samples at each pair of levels, from the marks of two variables."""
    for a in range(table.shape[0]):
        for b in range(table.shape[1]):
            shared = 0
            for word in range(left.shape[1]):
                shared += _ones(left[a, word] & right[b, word])
            table[a, b] = shared
