"""A small lasso regression, given its Gram matrix."""

import math
from typing import NamedTuple

import numpy as np

from maxdet.runtime import dense
from maxdet.runtime.fortran import matrix
from maxdet.runtime.jit import Array, kernel, lean_kernel
from maxdet.solvers.exact.ascent.vectors import TILE, add_scaled

_PASSES, _CHEAP_TO_FACTOR = 1000, 100


class Lasso(NamedTuple):
    """Room for one regression. The Gram matrix's rows are padded to whole tiles."""

    gram: Array
    limits: Array
    slack: Array  # what the slopes first leave of the covariances, in float64
    drift: Array  # its change since, in the Gram matrix's type
    order: Array


@lean_kernel
def padded(count: int) -> int:
    return (count + TILE - 1) // TILE * TILE


@lean_kernel
def regress(lasso: Lasso, slopes: Array, accuracy: float) -> None:
    """By coordinate descent helped by exact solves. `slack` comes holding the covariances."""
    (gram, limits, slack, drift, order), count = lasso, len(slopes)
    stride, state = padded(count), 1
    for p in range(count):
        total = 0.0
        for q in range(count):
            total += gram[np.uint64(p * stride + q)] * slopes[q]
        slack[p], order[p] = slack[p] - total, p
    for p in range(stride):
        drift[p] = 0.0
    for done in range(1, _PASSES):
        moved = 0.0
        # A fixed order is far slower when one factor drives all the variables.
        for k in range(count if done > 1 else 0):
            state = (state * 1103515245 + 12345) & 0x7FFFFFFF
            other = np.uint64((state * (k + 1)) >> 31)
            order[k], order[other] = order[other], order[k]
        for k in range(count):
            p = order[k]
            free = slack[p] + slopes[p] + drift[p]
            shrunk = free - min(max(free, -limits[p]), limits[p])
            step, slopes[p] = shrunk - slopes[p], shrunk
            add_scaled(-step, gram, p * stride, drift, stride)
            moved = max(moved, abs(step))
        if moved <= accuracy:
            break
        if done % (6 + count // 8) == 0:
            _solve_exactly(lasso, slopes, 1 + done // 6 if count < _CHEAP_TO_FACTOR else 1)


@kernel
def _solve_exactly(lasso: Lasso, slopes: Array, attempts: int) -> None:
    for _ in range(attempts):
        if not _solve_on_support(lasso, slopes, np.empty(len(slopes) * (len(slopes) + 1))):
            break


@kernel
def _solve_on_support(lasso: Lasso, slopes: Array, buffer: Array) -> bool:
    """Move towards the minimum for the present signs, as far as they hold. True if they do not."""
    (gram, limits, slack, drift, _), stride = lasso, padded(len(slopes))
    support: Array = np.flatnonzero(slopes)
    count = len(support)
    block, step = matrix(buffer, 0, count, count), matrix(buffer, count * count, count, 1)
    for c, q in enumerate(support):
        step[c, 0] = slack[q] + drift[q] - math.copysign(limits[q], slopes[q])
        for r in range(c, count):
            block[r, c] = gram[q * stride + support[r]]
    if math.isnan(dense.factor(block)):
        return False
    dense.solve_lower(block, step, False)
    dense.solve_lower(block, step, True)
    share, blocking = 1.0, -1
    for c, q in enumerate(support):
        if limits[q] > 0 and slopes[q] * (slopes[q] + share * step[c, 0]) < 0:
            share, blocking = -slopes[q] / step[c, 0], q
    for c, q in enumerate(support):
        change = -slopes[q] if q == blocking else share * step[c, 0]
        slopes[q] += change
        add_scaled(-change, gram, q * stride, drift, stride)
    return blocking >= 0
