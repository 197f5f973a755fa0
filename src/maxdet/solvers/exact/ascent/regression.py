"""A small lasso regression, given its Gram matrix."""

import math
from typing import NamedTuple

import numpy as np

from maxdet.runtime import dense
from maxdet.runtime.fortran import matrix
from maxdet.runtime.jit import kernel, lean_kernel
from maxdet.solvers.arrays import Doubles, Floats, Indices
from maxdet.solvers.vectors import LANES, add_run

_PASSES = 1000
_PASSES_PER_SOLVE, _MEMBERS_PER_PASS = 6, 8  # an exact solve costs 6 + members / 8 passes
_CHEAP_TO_FACTOR = 100  # members
_MULTIPLIER, _INCREMENT, _BITS = 1103515245, 12345, 31  # a linear congruential generator


class Lasso(NamedTuple):
    """Room for one regression. The Gram matrix's rows are padded to whole tiles."""

    gram: Floats
    limits: Doubles
    slack: Doubles  # what the slopes first leave of the covariances, in float64
    drift: Floats  # its change since, in the Gram matrix's type
    order: Indices


@lean_kernel
def padded(count: int) -> int:
    return (count + LANES - 1) // LANES * LANES


@lean_kernel
def regress(lasso: Lasso, slopes: Doubles, accuracy: float) -> None:
    """By coordinate descent helped by exact solves. `slack` comes holding the covariances."""
    gram, limits, slack, drift, order = lasso
    count, stride = len(slopes), padded(len(slopes))
    state = 1
    for p in range(count):
        total = 0.0
        for q in range(count):
            total += gram[np.uint64(p * stride + q)] * slopes[q]
        slack[p] -= total
        order[p] = p
    for p in range(stride):
        drift[p] = 0.0
    for done in range(1, _PASSES):
        moved = 0.0
        # A fixed order is far slower when one factor drives all the variables.
        for k in range(count if done > 1 else 0):
            state = (state * _MULTIPLIER + _INCREMENT) & ((1 << _BITS) - 1)
            other = np.uint64((state * (k + 1)) >> _BITS)
            order[k], order[other] = order[other], order[k]
        for k in range(count):
            p = order[k]
            free = slack[p] + slopes[p] + drift[p]
            shrunk = free - min(max(free, -limits[p]), limits[p])
            step = shrunk - slopes[p]
            slopes[p] = shrunk
            add_run(-step, gram, p * stride, drift, 0, stride // LANES)
            moved = max(moved, abs(step))
        if moved <= accuracy:
            break
        if done % (_PASSES_PER_SOLVE + count // _MEMBERS_PER_PASS) == 0:
            attempts = 1 + done // _PASSES_PER_SOLVE if count < _CHEAP_TO_FACTOR else 1
            _solve_exactly(lasso, slopes, attempts)


@kernel
def _solve_exactly(lasso: Lasso, slopes: Doubles, attempts: int) -> None:
    for _ in range(attempts):
        if not _solve_on_support(lasso, slopes, np.empty(len(slopes) * (len(slopes) + 1))):
            break


@kernel
def _solve_on_support(lasso: Lasso, slopes: Doubles, buffer: Doubles) -> bool:
    """Move towards the minimum for the present signs, as far as they hold. True if they do not."""
    gram, limits, slack, drift, _ = lasso
    stride = padded(len(slopes))
    support: Indices = np.flatnonzero(slopes)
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
        add_run(-change, gram, q * stride, drift, 0, stride // LANES)
    return blocking >= 0
