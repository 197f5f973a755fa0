"""The pairs that an approximate product cannot rule out.

Let two variables' heads have the norms h and k, and be within e and f of their approximations. By
Cauchy-Schwarz, the approximations' product is within (h + e)(k + f) - hk of that of the heads. The
tails add at most the product of their norms.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types

from maxdet.problem.pairs import Pairs
from maxdet.runtime import simd
from maxdet.runtime.jit import Array, intrinsic, lean_kernel
from maxdet.runtime.memory import aligned
from maxdet.runtime.threads import spans
from maxdet.screening.cut import Cut
from maxdet.screening.kernels.instructions import InstructionSet
from maxdet.screening.kernels.int8 import SLAB, Int8Kernel, Packed, multiply, room_for_sums
from maxdet.screening.kernels.quantize import GROUP
from maxdet.screening.kernels.vectors import broadcast, elementwise

_EPSILON = float(np.finfo(np.float64).eps)
# Of a correlation. The test is in float32, on terms of at most 4: it is off by under half of this.
_TEST_ROUNDING = 1e-5
_LARGEST_FACTOR = 1e18  # of a limit, so that two cannot overflow. A lower limit loses no pair
_COLUMNS = 256  # of a block: a strip's sums then stay in the L2 cache until they are tested
_LANES = 32  # pairs that are tested at once


@dataclass(frozen=True, eq=False)
class Side:
    """Per variable. A correlation is within the `doubt` of gain_i gain_j times their product."""

    gain: Array
    slack: Array
    head: Array
    tail: Array
    size: Array  # the standard deviation

    @classmethod
    def of(
        cls,
        variances: Array,
        n_samples: int,
        step: Array | float,
        error: Array | float,
        head: Array | float = 1.0,
        tail: Array | float = 0.0,
    ) -> "Side":
        # The float64 sums that decide are rounded too, as are the norms and this very bound.
        # Adding that to both tails' squares adds at least as much to their product.
        rounding = 16 * (n_samples + 16) * _EPSILON + _TEST_ROUNDING
        terms = step, head + error, head, np.sqrt(tail**2 + rounding), np.sqrt(variances)
        return cls(*np.broadcast_arrays(*terms))

    @cached_property
    def terms(self) -> Array:
        """All but the size, one a row, as kernels read them."""
        return _padded(np.array([self.gain, self.slack, self.head, self.tail], np.float32))

    @cached_property
    def largest(self) -> float:
        return float(self.size.max())

    @cached_property
    def smallness(self) -> Array:
        """The largest size over each, as a single row of limits."""
        return _padded(np.minimum(self.largest / self.size, _LARGEST_FACTOR)[None])

    def part(self, start: int, stop: int | None = None) -> "Side":
        fields = self.gain, self.slack, self.head, self.tail, self.size
        return Side(*(values[start:stop] for values in fields))

    def doubt(self, rows: Array, other: "Side", columns: Array) -> Array:
        heads = self.slack[rows] * other.slack[columns] - self.head[rows] * other.head[columns]
        return np.asarray(heads + self.tail[rows] * other.tail[columns])


class _Test(NamedTuple):
    """What kernels need to tell the candidates. The columns are padded to whole vectors."""

    left: Array  # the terms of some rows, and then a factor of each row's limits
    right: Array  # the terms of the columns
    limits: Array  # of each pair, or a single row for all
    diagonal: int  # row i counts only beyond this column plus i

    @classmethod
    def of(cls, left: Side, rows: slice, right: Side, cut: Cut, on_diagonal: bool) -> "_Test":
        # Scales are divided out in float64, since a variance need not fit in float32.
        sizes = left.size[rows]
        terms = np.ones((len(left.terms) + 1, len(sizes)), np.float32)
        terms[:-1] = left.terms[:, rows]
        with np.errstate(over="ignore"):
            if cut.weights is None:
                terms[-1] = np.minimum(cut.level / (right.largest * sizes), _LARGEST_FACTOR)
                limits = right.smallness
            else:
                scaled = np.float64(cut.level) * cut.weights / np.outer(sizes, right.size)
                limits = _padded(np.minimum(scaled, _LARGEST_FACTOR))
        return cls(terms, right.terms, limits, rows.start if on_diagonal else -len(sizes))

    def room_for_pairs(self) -> Pairs:
        """For two blocks' worth: a kernel returns when it could not take another."""
        size = 2 * self.left.shape[1] * min(self.right.shape[1], _COLUMNS)
        return Pairs(np.empty(size, np.int32), np.empty(size, np.int32), np.empty(size))


def candidates(products: Array, left: Side, right: Side, cut: Cut, on_diagonal: bool) -> Pairs:
    """The pairs of a block that may pass the cut, with estimates of |correlation|.

    If `on_diagonal`, the block's first row and first column are the same variable.
    """
    test = _Test.of(left, slice(0, len(left.gain)), right, cut, on_diagonal)
    block = np.zeros((len(left.gain), min(test.right.shape[1], _COLUMNS)), np.float32)
    found = test.room_for_pairs()
    parts = []
    for first, last in spans(len(right.gain), _COLUMNS):
        block[:, : last - first] = products[:, first:last]
        parts.append(_copied(found, _collect(block, test, first, found, 0)))
    return Pairs.join(parts)


def strip_candidates(
    kernel: Int8Kernel,
    words: tuple[Array, Array],
    strip: tuple[int, int],
    sides: tuple[Side, Side],
    cut: Cut,
    on_diagonal: bool,
) -> Pairs:
    """The `candidates` between a strip of one panel and all of another.

    The words and sides are the whole panels'. The cut and the pairs' rows are the strip's.
    """
    left, right = words
    first = strip[0] if on_diagonal else 0
    if 4 * left.shape[1] > SLAB:
        products = kernel.product(left, *strip, right[first // GROUP :])
        own_cut = cut.within(slice(None), slice(first, None))
        own_sides = sides[0].part(*strip), sides[1].part(first)
        return candidates(products, *own_sides, own_cut, on_diagonal).shifted(0, first)
    test = _Test.of(sides[0], slice(*strip), sides[1], cut, on_diagonal)
    packed = kernel.pack(left, *strip)
    sums = room_for_sums(packed, _COLUMNS // GROUP)
    found = test.room_for_pairs()
    parts = []
    while first < test.right.shape[1]:
        first, count = _scan(kernel.instructions, packed, right, sums, test, first, found)
        parts.append(_copied(found, count))
    return parts[0] if len(parts) == 1 else Pairs.join(parts)


def contenders(found: Pairs, left: Side, right: Side, most: int | None) -> Pairs:
    """Drop the candidates that `most` others are certain to exceed."""
    if most is None or found.size <= most:
        return found
    rows, columns, estimates = found
    doubt = left.doubt(rows, right, columns)
    scale = left.size[rows] * right.size[columns]
    floor = np.partition((estimates - doubt) * scale, -most)[-most]
    return found.take((estimates + doubt) * scale >= floor)


def _padded(rows: Array) -> Array:
    padded = aligned((len(rows), rows.shape[1] + -rows.shape[1] % _LANES), np.float32, np.zeros)
    padded[:, : rows.shape[1]] = rows
    return padded


def _copied(found: Pairs, count: int) -> Pairs:
    return Pairs(*(field[:count].copy() for field in found))


@lean_kernel
def _scan(
    instructions: InstructionSet,
    packed: Packed,
    unsigned: Array,
    sums: Array,
    test: _Test,
    first: int,
    found: Pairs,
) -> tuple[int, int]:
    """Multiply and test blocks from a column on. Return the next column, and the pairs found."""
    count = 0
    while first < test.right.shape[1] and 2 * count <= len(found.rows):
        columns = unsigned[first // GROUP : (first + _COLUMNS) // GROUP]
        multiply(instructions, packed, columns, 0, sums)
        count = _collect(sums, test, first, found, count)
        first += _COLUMNS
    return first, count


@lean_kernel
def _collect(products: Array, test: _Test, first: int, found: Pairs, count: int) -> int:
    """Append the candidates of a block, which begins at column `first`."""
    left, right, limits, diagonal = test
    width = min(right.shape[1] - first, _COLUMNS)
    for i in range(left.shape[1]):
        row, own_limits = products[i], limits[min(i, len(limits) - 1)]
        terms = left[0, i], left[1, i], left[2, i], left[3, i], left[4, i]
        for j in range(0, width, _LANES):
            passes = _may_pass(row, right, own_limits, terms, j, first + j)
            while passes:
                lane = _lowest_bit(passes)
                passes &= passes - 1
                column = first + j + lane
                if column > diagonal + i:
                    found.rows[count], found.columns[count] = i, column
                    size = abs(np.float64(row[j + lane]))
                    found.values[count] = size * right[0, column] * terms[0]
                    count += 1
    return count


@intrinsic
def _lowest_bit(typing: Any, bits: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], ir.IntType(1)(0))

    return types.int64(types.int64), generate


@intrinsic
def _may_pass(
    typing: Any, row: Any, right: Any, limits: Any, left: Any, place: Any, column: Any
) -> Any:
    """A bit for each of `_LANES` pairs: whether its estimate plus its doubt exceeds its limit."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        products, terms, bounds = simd.arrays_of(context, builder, signature, arguments, 0, 1, 2)
        own_terms, start, first = arguments[3:]

        def lanes_of(array: Any, offset: Any) -> Any:
            return simd.load(builder, simd.vector_at(builder, array, offset, _LANES))

        def times_own(k: int, vector: Any) -> Any:
            factor = broadcast(builder, builder.extract_value(own_terms, k), _LANES)
            return builder.fmul(factor, vector, flags=["contract"])

        width = builder.extract_value(terms.shape, 1)
        gain, slack, head, tail = (
            lanes_of(terms, builder.add(first, builder.mul(width, simd.I64(k)))) for k in range(4)
        )
        values = lanes_of(products, start)
        if row.dtype == types.int32:
            values = builder.sitofp(values, gain.type)
        total = times_own(0, builder.fmul(elementwise(builder, "fabs", values), gain))
        total = builder.fadd(total, times_own(1, slack), flags=["contract"])
        total = builder.fsub(total, times_own(2, head), flags=["contract"])
        total = builder.fadd(total, times_own(3, tail), flags=["contract"])
        passes = builder.fcmp_ordered(">", total, times_own(4, lanes_of(bounds, first)))
        return builder.zext(builder.bitcast(passes, ir.IntType(_LANES)), simd.I64)

    return types.int64(row, right, limits, left, types.intp, types.intp), generate
