"""The pairs that an approximate product cannot rule out.

If unit vectors u and v are within e and f of their approximations, then by Cauchy-Schwarz the
approximations' product is within (1 + e)(1 + f) - 1 of uᵀv.
"""

from typing import NamedTuple

import numpy as np

from maxdet.problem.pairs import Pairs
from maxdet.problem.samples import Samples
from maxdet.runtime.jit import Array, kernel
from maxdet.screening.cut import Cut

_EPSILON = float(np.finfo(np.float64).eps)


class Side(NamedTuple):
    """Per variable: |C_ij| lies within slack_i slack_j - size_i size_j of |p_ij| gain_i gain_j."""

    gain: Array
    slack: Array
    size: Array

    @classmethod
    def of(cls, samples: Samples, step: Array | float, error: Array | float) -> "Side":
        # The float64 sums that decide are rounded too, as are the norms and this very bound.
        rounding = 2 * (samples.n_samples + 16) * _EPSILON
        size = np.sqrt(samples.variances)
        return cls(size * step, size * (1 + error) * (1 + rounding), size)

    def part(self, start: int, stop: int | None = None) -> "Side":
        return Side(*(values[start:stop] for values in self))


def candidates(products: Array, left: Side, right: Side, cut: Cut, on_diagonal: bool) -> Pairs:
    """The pairs of a block that may pass the cut, with estimates of their magnitudes.

    If `on_diagonal`, the block's first row and first column are the same variable.
    """
    weights = np.empty((0, 0)) if cut.weights is None else np.array(cut.weights, float, order="C")
    passes = np.zeros((len(left.size), -(-len(right.size) // 8)), np.uint64)
    count = _mark(products, left, right, cut.level, weights, on_diagonal, passes.view(np.uint8))
    found = Pairs(np.empty(count, np.int32), np.empty(count, np.int32), np.empty(count))
    _collect(products, left.gain, right.gain, passes, passes.view(np.uint8), *found)
    return found


def contenders(found: Pairs, left: Side, right: Side, most: int | None) -> Pairs:
    """Drop the candidates that `most` others are certain to exceed."""
    if most is None or found.size <= most:
        return found
    rows, columns, estimates = found
    doubt = left.slack[rows] * right.slack[columns] - left.size[rows] * right.size[columns]
    return found.take(estimates + doubt >= np.partition(estimates - doubt, -most)[-most])


@kernel
def _mark(
    products: Array,
    left: Side,
    right: Side,
    level: float,
    weights: Array,
    on_diagonal: bool,
    passes: Array,
) -> int:
    count, ones = 0, np.ones(len(right.size))
    gains, slacks, sizes = right
    for i in range(len(left.size)):
        row, weight, marks = products[i], weights[i] if len(weights) else ones, passes[i]
        gain, slack, size = left.gain[i], left.slack[i], left.size[i]
        for j in range(len(sizes)):
            ceiling = abs(np.float64(row[j])) * gains[j] * gain + (
                slack * slacks[j] - size * sizes[j]
            )
            marks[j] = ceiling > level * weight[j]
        if on_diagonal:
            marks[: i + 1] = 0
        for j in range(len(sizes)):
            count += marks[j]
    return count


@kernel
def _collect(
    products: Array,
    left_gain: Array,
    right_gain: Array,
    passes: Array,
    marks: Array,
    rows: Array,
    columns: Array,
    estimates: Array,
) -> None:
    count = 0
    for i in range(len(passes)):
        for word in range(passes.shape[1]):
            if passes[i, word]:
                for j in range(8 * word, 8 * word + 8):
                    if marks[i, j]:
                        rows[count], columns[count] = i, j
                        estimates[count] = abs(products[i, j]) * left_gain[i] * right_gain[j]
                        count += 1
