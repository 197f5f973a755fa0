"""Rounding variables to 8-bit integers, and measuring exactly what that loses."""

import math
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types

from maxdet.problem.samples import Samples
from maxdet.runtime import simd
from maxdet.runtime.jit import Array, intrinsic, lean_kernel
from maxdet.runtime.memory import aligned
from maxdet.runtime.threads import blas_threads, spans, thread_map
from maxdet.screening.kernels.rotation import Rotation
from maxdet.screening.kernels.vectors import broadcast, elementwise

GROUP = 16  # variables stored side by side, four samples of each in a word
RUN = 32  # samples that the AVX2 kernel sums in 16 bits: words' low halves, and their high halves
_PADDED_WIDTH = 64
_DEPTH, _WIDTH = 128, 320  # a block that stays in the L2 cache
_WHOLE_VALUES = 400_000  # a block of all the samples, which stays in the L3 cache
_NARROWEST = 4 * GROUP  # shorter pieces of rows are slow to read
_TURNED_VALUES = 50_000  # rotated at a time, if a group is no more than that

# The AVX2 kernel adds two products of (a + 128) and b with saturation at 32767, and then sixteen
# products of a and b in 16 bits. By Cauchy-Schwarz neither overflows if two codes have a norm of
# at most 111.8 and sixteen at most 181. Rounding can add 0.71 and 2.
_NORM_OF_TWO, _NORM_OF_SIXTEEN = 111.0, 179.0


class Quantized(NamedTuple):
    """Variable v, centred and scaled to a unit vector, has two orthogonal parts.

    Its head has the norm head[v], and is within error[v] of step[v] * code. Its tail has no codes,
    and a norm of at most tail[v]. Without a rotation, the head is all of it.
    """

    words: Array  # by group, run of four samples, and variable; each byte is a code plus 128
    step: Array
    error: Array
    head: Array | float = 1.0
    tail: Array | float = 0.0

    def codes(self) -> Array:
        """The signed codes, one variable a row, padding included."""
        return self.lines().view(np.uint8).astype(np.int64) - 128

    def lines(self) -> Array:
        """The words, one variable a row, padding included."""
        by_variable = np.ascontiguousarray(self.words.transpose(0, 2, 1))
        return by_variable.reshape(len(self.words) * GROUP, -1)


def quantize(samples: Samples, narrow_sums: bool) -> Quantized:
    """With `narrow_sums`, codes are kept small enough for the AVX2 kernel."""
    n, count = samples.n, samples.n_samples
    words = _empty_words(n, count)
    step, squares = np.zeros(n), np.zeros(n)
    width = min(_WHOLE_VALUES // count // GROUP * GROUP, _WIDTH)
    depth = 4 * words.shape[1]  # so the samples are read only once
    if width < _NARROWEST:
        width = _WIDTH
        depth = _DEPTH * max(1, _WIDTH // n)

    def round_off(span: tuple[int, int]) -> None:
        variables, own = np.arange(*span, dtype=np.uint32), slice(*span)
        buffer = aligned((len(variables), depth))
        for start in range(0, count, depth):
            samples.load(start, variables, buffer)
            _widen_steps(buffer, narrow_sums, step[own])
        step[own][step[own] == 0] = 1.0  # constant in a resample: its codes are zero
        for start in range(0, count, depth):
            if depth < count:
                samples.load(start, variables, buffer)
            _round(buffer, step[own], words[span[0] // GROUP :], start // 4, squares[own])

    list(thread_map(round_off, spans(n, width)))
    return Quantized(words, step * samples.unit_scale, np.sqrt(squares) * samples.unit_scale)


def quantize_heads(samples: Samples, narrow_sums: bool, rotation: Rotation) -> Quantized:
    """The heads of the rotated variables. Their depth is a multiple of `RUN`."""
    words = _empty_words(samples.n, rotation.depth)
    width = GROUP * max(1, _TURNED_VALUES // (GROUP * samples.n_samples))

    def round_off(span: tuple[int, int]) -> Array:
        heads = rotation.heads(samples.units(np.arange(*span), 0, samples.n_samples))
        step, error = _round_rows(heads.coordinates, narrow_sums, words[span[0] // GROUP :])
        return np.array([step, error, heads.head, heads.tail])

    with blas_threads(1):
        return Quantized(words, *np.hstack(list(thread_map(round_off, spans(samples.n, width)))))


def quantize_rows(rows: Array, narrow_sums: bool) -> Quantized:
    """Each row is a variable. Steps and errors are in its own units."""
    padded = np.pad(rows, ((0, 0), (0, -rows.shape[1] % RUN)))
    words = _empty_words(*rows.shape)
    return Quantized(words, *_round_rows(padded, narrow_sums, words))


def in_groups(lines: Array) -> Array:
    """The words of a panel, from those of its variables one a row."""
    words = _empty_words(len(lines), 4 * lines.shape[1])
    by_variable = words.transpose(0, 2, 1)
    whole, rest = divmod(len(lines), GROUP)
    by_variable[:whole] = lines[: whole * GROUP].reshape(whole, GROUP, lines.shape[1])
    if rest:
        by_variable[whole, :rest] = lines[whole * GROUP :]
    return words


def _empty_words(n: int, count: int) -> Array:
    groups = -(-n // _PADDED_WIDTH) * _PADDED_WIDTH // GROUP
    words = aligned((groups, -(-count // RUN) * RUN // 4, GROUP), np.uint32)
    words[n // GROUP :] = 0x80808080
    return words


def _round_rows(rows: Array, narrow_sums: bool, words: Array) -> tuple[Array, Array]:
    """Fill in the words of whole variables. Return their steps and errors."""
    step, squares = np.zeros((2, len(rows)))
    _widen_steps(rows, narrow_sums, step)
    step[step == 0] = 1.0
    _round(rows, step, words, 0, squares)
    return step, np.sqrt(squares)


@lean_kernel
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


@lean_kernel
def _round(block: Array, step: Array, words: Array, first_word: int, squares: Array) -> None:
    """Write the block's codes, as far as there are words, and add up the squares of the errors."""
    runs = min(block.shape[1], 4 * (words.shape[1] - first_word)) // RUN
    for v in range(len(block)):
        row, target, lost = block[v], words[v // GROUP], 0.0
        for run in range(runs):
            place = (first_word + run * (RUN // 4)) * GROUP + v % GROUP
            lost += _round_run(row, target, run * RUN, place, step[v], 1 / step[v])
        squares[v] += lost


@intrinsic
def _round_run(
    typing: Any, row: Any, words: Any, start: Any, place: Any, step: Any, per_step: Any
) -> Any:
    """Store a run's codes in every `GROUP`-th word from `place` on. Return the squared error."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        source, target = simd.arrays_of(context, builder, signature, arguments, 0, 1)
        size, inverse = (broadcast(builder, value, RUN) for value in arguments[4:])
        values = simd.load(builder, simd.vector_at(builder, source, arguments[2], RUN))
        codes = elementwise(builder, "rint", builder.fmul(values, inverse))
        integers = builder.fptosi(codes, ir.VectorType(simd.I32, RUN))
        signed = builder.trunc(integers, ir.VectorType(ir.IntType(8), RUN))
        unsigned = builder.xor(signed, signed.type([-128] * RUN))
        packed = builder.bitcast(unsigned, ir.VectorType(simd.I32, RUN // 4))
        for k in range(RUN // 4):
            address = builder.gep(target.data, [builder.add(arguments[3], simd.I64(k * GROUP))])
            builder.store(builder.extract_element(packed, simd.I32(k)), address)
        errors = builder.fsub(values, builder.fmul(codes, size))
        return simd.sum_of_lanes(builder, builder.fmul(errors, errors))

    numbers = types.intp, types.intp, types.float64, types.float64
    return types.float64(row, words, *numbers), generate
