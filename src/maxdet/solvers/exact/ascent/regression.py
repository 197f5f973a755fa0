"""A small lasso regression, given its Gram matrix."""

import math

import numpy as np

from maxdet.runtime import dense
from maxdet.runtime.fortran import matrix
from maxdet.runtime.jit import Array, kernel, summing_kernel

_PASSES, _CHEAP_TO_FACTOR = 1000, 100


@kernel
def regress(
    gram: Array, members: Array, target: Array, penalty: Array, own: Array, accuracy: float
) -> None:
    """Update `own` at `members`, by coordinate descent helped by exact solves."""
    count = len(members)
    beta, limit, slack = np.empty(count), np.empty(count), np.empty(count)
    for p, k in enumerate(members):
        beta[p], limit[p], slack[p] = 0.0, penalty[k], target[k]
    for p, k in enumerate(members):
        _move(gram, p, own[k], beta, slack)
    order: Array = np.arange(count)
    state = 1
    for done in range(1, _PASSES):
        moved = 0.0
        # A fixed order is far slower when one factor drives all the variables.
        for k in range(count if done > 1 else 0):
            state = (state * 1103515245 + 12345) & 0x7FFFFFFF
            other = (state * (k + 1)) >> 31
            order[k], order[other] = order[other], order[k]
        for p in order:
            free = slack[p] + beta[p]
            shrunk = math.copysign(max(abs(free) - limit[p], 0.0), free)
            step = shrunk - beta[p]
            if step != 0:
                _move(gram, p, step, beta, slack)
                moved = max(moved, abs(step))
        if moved <= accuracy:
            break
        if done % (6 + count // 8) == 0:
            for _ in range(1 + done // 6 if count < _CHEAP_TO_FACTOR else 1):
                if not _solve_on_support(gram, limit, beta, slack, np.empty(count * (count + 1))):
                    break
    for p in range(count):
        own[members[p]] = beta[p]


@summing_kernel
def _move(gram: Array, p: int, step: float, beta: Array, slack: Array) -> None:
    beta[p] += step
    for q in range(len(slack)):
        slack[q] -= step * gram[p, q]


@kernel
def _solve_on_support(gram: Array, limit: Array, beta: Array, slack: Array, buffer: Array) -> bool:
    """Move towards the minimum for the present signs, as far as they hold. True if they do not."""
    support: Array = np.flatnonzero(beta)
    count = len(support)
    block, step = matrix(buffer, 0, count, count), matrix(buffer, count * count, count, 1)
    for c, q in enumerate(support):
        step[c, 0] = slack[q] - math.copysign(limit[q], beta[q])
        for r in range(c, count):
            block[r, c] = gram[q, support[r]]
    if math.isnan(dense.factor(block)):
        return False
    dense.solve_lower(block, step, False)
    dense.solve_lower(block, step, True)
    share, blocking = 1.0, -1
    for c, q in enumerate(support):
        if limit[q] > 0 and beta[q] * (beta[q] + share * step[c, 0]) < 0:
            share, blocking = -beta[q] / step[c, 0], q
    for c, q in enumerate(support):
        _move(gram, q, -beta[q] if q == blocking else share * step[c, 0], beta, slack)
    return blocking >= 0
