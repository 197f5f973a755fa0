"""Rounding variables to 8-bit integers, and measuring exactly what that loses."""

import math
from typing import NamedTuple

import numpy as np

from maxdet.problem.samples import Samples
from maxdet.runtime.jit import Array, kernel, summing_kernel
from maxdet.runtime.memory import aligned
from maxdet.runtime.threads import spans, thread_map

GROUP = 16  # variables stored side by side, four samples of each in a word
RUN = 32  # samples that the AVX2 kernel sums in 16 bits: words' low halves, and their high halves
_PADDED_WIDTH = 64
_DEPTH, _WIDTH = 128, 192

# The AVX2 kernel adds two products of (a + 128) and b with saturation at 32767, and then sixteen
# products of a and b in 16 bits. By Cauchy-Schwarz neither overflows if two codes have a norm of
# at most 111.8 and sixteen at most 181. Rounding can add 0.71 and 2.
_NORM_OF_TWO, _NORM_OF_SIXTEEN = 111.0, 179.0


class Quantized(NamedTuple):
    """Variable v, centred and scaled to a unit vector, is within error[v] of step[v] * code."""

    words: Array  # by group, run of four samples, and variable; each byte is a code plus 128
    step: Array
    error: Array

    def codes(self) -> Array:
        """The signed codes, one variable a row, padding included."""
        codes = self.words.view(np.uint8).reshape(*self.words.shape, 4).astype(np.int64) - 128
        return codes.transpose(0, 2, 1, 3).reshape(len(self.words) * GROUP, -1)


def quantize(samples: Samples, narrow_sums: bool) -> Quantized:
    """With `narrow_sums`, codes are kept small enough for the AVX2 kernel."""
    n, count = samples.n, samples.n_samples
    groups = -(-n // _PADDED_WIDTH) * _PADDED_WIDTH // GROUP
    words = aligned((groups, -(-count // RUN) * RUN // 4, GROUP), np.uint32)
    words[n // GROUP :] = 0x80808080
    step, squares = np.zeros(n), np.zeros(n)
    depth = _DEPTH * max(1, _WIDTH // n)

    def round_off(span: tuple[int, int]) -> None:
        variables, own = np.arange(*span, dtype=np.uint32), slice(*span)
        buffer = np.empty((len(variables), depth))
        for start in range(0, count, depth):
            samples.load(start, variables, buffer)
            _widen_steps(buffer, narrow_sums, step[own])
        step[own][step[own] == 0] = 1.0  # constant in a resample: its codes are zero
        for start in range(0, count, depth):
            samples.load(start, variables, buffer)
            _round(buffer, step[own], words[span[0] // GROUP :], start // 4, squares[own])

    list(thread_map(round_off, spans(n, _WIDTH)))
    return Quantized(words, step * samples.unit_scale, np.sqrt(squares) * samples.unit_scale)


@kernel
def _widen_steps(block: Array, narrow_sums: bool, step: Array) -> None:
    """Raise each variable's step until this block's codes are within their limits."""
    for v in range(len(block)):
        one = two = sixteen = 0.0
        for start in range(0, block.shape[1], RUN):
            run = block[v, start:]
            low = high = 0.0
            for k in range(0, RUN, 4):
                a, b, c, d = run[k] ** 2, run[k + 1] ** 2, run[k + 2] ** 2, run[k + 3] ** 2
                if narrow_sums:
                    two = max(two, max(a + b, c + d))
                    low += a + b
                    high += c + d
                else:
                    one = max(one, max(max(a, b), max(c, d)))
            sixteen = max(sixteen, max(low, high))
        needed = max(one / 127.0**2, two / _NORM_OF_TWO**2, sixteen / _NORM_OF_SIXTEEN**2)
        step[v] = max(step[v], math.sqrt(needed))


@summing_kernel
def _round(block: Array, step: Array, words: Array, first_word: int, squares: Array) -> None:
    packed = np.empty(block.shape[1] // 4, np.uint32)
    codes = packed.view(np.uint8)
    for v in range(len(block)):
        row, size, per_step, lost = block[v], step[v], 1 / step[v], 0.0
        for k in range(len(row)):
            code = np.rint(row[k] * per_step)
            lost += (row[k] - code * size) ** 2
            codes[k] = np.int32(code) + 128
        squares[v] += lost
        target = words[v // GROUP, first_word:, v % GROUP]
        for k in range(min(len(packed), len(target))):
            target[k] = packed[k]
