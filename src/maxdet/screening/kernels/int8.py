"""The exact integer product of two quantised panels."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from maxdet.runtime.jit import Array, kernel
from maxdet.runtime.memory import aligned
from maxdet.runtime.threads import spans
from maxdet.screening.kernels import instructions
from maxdet.screening.kernels.instructions import ROWS
from maxdet.screening.kernels.quantize import GROUP, RUN

# Samples summed in int32 at a time. The sums are safe up to 2³¹ / 127² = 133,144 of them.
SLAB = 16_384
_WORDS = RUN // 4


class Int8Kernel(NamedTuple):
    feature: str  # LLVM's name for what the CPU must have
    narrow_sums: bool
    multiply: Callable[[Array, Array, Array, int, Array], None]

    def product(self, left: Array, start: int, stop: int, right: Array) -> Array:
        """Variables start to stop of `left` times all of `right`, both given by their words."""
        groups = -(-(stop - start) // ROWS)
        total = None
        for first, last in spans(left.shape[1], SLAB // 4):
            signed = np.zeros((groups, last - first, ROWS), np.uint32)
            offsets = np.zeros((groups, (last - first) // _WORDS, ROWS, 2), np.int16)
            # A spare group keeps the rows from falling in the same cache sets.
            sums = aligned((groups * ROWS, (len(right) + 1) * GROUP), np.int32)
            excess = _pack(left, start, stop, first, signed, offsets)
            sums[:] = 0 if self.narrow_sums else -excess[:, None].astype(np.int32)
            self.multiply(signed, offsets.view(np.uint32), right, first, sums)
            total = sums if total is None else np.add(total, sums, dtype=np.float64)
        assert total is not None
        return total[: stop - start]


@kernel
def _pack(words: Array, start: int, stop: int, first: int, signed: Array, offsets: Array) -> Array:
    """Copy variables as signed codes. Return what the other side's 128 adds to their products."""
    excess = np.zeros(len(signed) * ROWS, np.int64)
    for v in range(stop - start):
        source = words[(start + v) // GROUP, first:, (start + v) % GROUP]
        target, offset = signed[v // ROWS, :, v % ROWS], offsets[v // ROWS, :, v % ROWS]
        for run in range(len(offset)):
            halves = np.int64(0)  # two sums of bytes, in 16 bits each
            for k in range(_WORDS):
                word = np.int64(source[np.uint64(run * _WORDS + k)])
                target[np.uint64(run * _WORDS + k)] = word ^ 0x80808080
                halves += (word & 0x00FF00FF) + ((word >> 8) & 0x00FF00FF)
            low, high = (halves & 0xFFFF) - 64 * RUN, (halves >> 16) - 64 * RUN
            offset[run, 0], offset[run, 1] = -128 * low, -128 * high
            excess[v] += 128 * (low + high)
    return excess


# Each kernel keeps 16 or 32 kB of the unsigned side in the L1 cache while the signed side passes.


@kernel
def _avx512_vnni(signed: Array, offsets: Array, unsigned: Array, first: int, sums: Array) -> None:
    for run in range(0, offsets.shape[1], 16):
        runs, word = min(16, offsets.shape[1] - run), run * _WORDS
        for j in range(0, len(unsigned), 4):
            for i in range(len(signed)):
                columns, out = unsigned[j:, first + word :], sums[i * ROWS :, j * GROUP :]
                instructions.avx512_vnni(signed[i, word:], offsets, columns, out, runs)


@kernel
def _avx_vnni(signed: Array, offsets: Array, unsigned: Array, first: int, sums: Array) -> None:
    for run in range(0, offsets.shape[1], 32):
        runs, word = min(32, offsets.shape[1] - run), run * _WORDS
        for j in range(len(unsigned)):
            for i in range(len(signed)):
                columns, out = unsigned[j:, first + word :], sums[i * ROWS :, j * GROUP :]
                instructions.avx_vnni(signed[i, word:], offsets, columns, out, runs)


@kernel
def _avx2(signed: Array, offsets: Array, unsigned: Array, first: int, sums: Array) -> None:
    for run in range(0, offsets.shape[1], 32):
        runs, word = min(32, offsets.shape[1] - run), run * _WORDS
        for j in range(len(unsigned)):
            for i in range(len(signed)):
                columns, out = unsigned[j:, first + word :], sums[i * ROWS :, j * GROUP :]
                instructions.avx2(signed[i, word:], offsets[i, run:], columns, out, runs)


INT8_KERNELS = {  # fastest first
    "int8-avx512-vnni": Int8Kernel("avx512vnni", False, _avx512_vnni),
    "int8-avx-vnni": Int8Kernel("avxvnni", False, _avx_vnni),
    "int8-avx2": Int8Kernel("avx2", True, _avx2),
}
