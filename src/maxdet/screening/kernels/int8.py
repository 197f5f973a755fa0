"""The exact integer product of two quantised panels."""

from typing import NamedTuple

import numpy as np

from maxdet.runtime.jit import Array, kernel, lean_kernel
from maxdet.runtime.memory import aligned
from maxdet.runtime.threads import spans
from maxdet.screening.kernels.instructions import (
    ROWS,
    Avx2,
    Avx512Vnni,
    AvxVnni,
    InstructionSet,
    add_block_product,
)
from maxdet.screening.kernels.quantize import GROUP, RUN

# Samples summed in int32 at a time. The sums are safe up to 2³¹ / 127² = 133,144 of them.
SLAB = 16_384
_WORDS = RUN // 4


class Packed(NamedTuple):
    """A slab of some variables, as the signed side of a product."""

    signed: Array
    offsets: Array  # that each run's 16-bit sums start from
    starts: Array  # that each variable's 32-bit sums start from


class Int8Kernel(NamedTuple):
    feature: str  # LLVM's name for what the CPU must have
    narrow_sums: bool
    instructions: InstructionSet
    rate: float  # multiply-adds in a nanosecond on one core, roughly

    def pack(self, words: Array, start: int, stop: int, first: int = 0) -> Packed:
        """Variables start to stop, in the slab that begins at word `first`."""
        groups, length = -(-(stop - start) // ROWS), min(words.shape[1] - first, SLAB // 4)
        signed = np.zeros((groups, length, ROWS), np.uint32)
        offsets = np.zeros((groups, length // _WORDS, ROWS, 2), np.int16)
        excess = _pack(words, start, stop, first, signed, offsets)
        starts = np.zeros_like(excess) if self.narrow_sums else -excess
        return Packed(signed, offsets.view(np.uint32), starts.astype(np.int32))

    def product(self, left: Array, start: int, stop: int, right: Array) -> Array:
        """Variables start to stop of `left` times all of `right`, both given by their words."""
        total = None
        for first, _ in spans(left.shape[1], SLAB // 4):
            packed = self.pack(left, start, stop, first)
            sums = room_for_sums(packed, len(right))
            multiply(self.instructions, packed, right, first, sums)
            total = sums if total is None else np.add(total, sums, dtype=np.float64)
        assert total is not None
        return total[: stop - start]


def room_for_sums(packed: Packed, groups: int) -> Array:
    # A spare group keeps the rows from falling in the same cache sets.
    return aligned((len(packed.starts), (groups + 1) * GROUP), np.int32)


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


@lean_kernel
def multiply(
    instructions: InstructionSet, packed: Packed, unsigned: Array, first: int, sums: Array
) -> None:
    """Set the sums. A piece of the unsigned side stays in the L1 cache while the other passes."""
    signed, offsets, starts = packed
    for i in range(len(sums)):
        row, start = sums[i], starts[i]
        for j in range(len(row)):
            row[j] = start
    for run in range(0, offsets.shape[1], instructions.runs):
        runs, word = min(instructions.runs, offsets.shape[1] - run), run * _WORDS
        for j in range(0, len(unsigned), instructions.groups):
            columns = unsigned[j:, first + word :]
            for i in range(len(signed)):
                rows, out = signed[i, word:], sums[i * ROWS :, j * GROUP :]
                add_block_product(instructions, rows, offsets[i, run:], columns, out, runs)


# Fastest first. The last rate was measured on a Zen 3; the others follow from their instructions.
INT8_KERNELS = {
    "int8-avx512-vnni": Int8Kernel("avx512vnni", False, Avx512Vnni(), 300.0),
    "int8-avx-vnni": Int8Kernel("avxvnni", False, AvxVnni(), 170.0),
    "int8-avx2": Int8Kernel("avx2", True, Avx2(), 115.0),
}
