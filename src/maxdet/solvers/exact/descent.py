"""Block coordinate ascent on the dual, for dense components.

Column j of W becomes W b, where b is the lasso regression of variable j on the others (Banerjee,
El Ghaoui and d'Aspremont, 2008; Friedman, Hastie and Tibshirani, 2008). A sweep costs about one
Hessian product and settles signs far sooner than Newton steps do. It only supplies the start: the
Newton loop finishes and certifies.
"""

import math

import numpy as np

from maxdet.runtime import dense
from maxdet.runtime.fortran import matrix
from maxdet.runtime.jit import Array, kernel, summing_kernel

_SWEEPS, _PASSES = 300, 400
_REFINEMENTS = 20
_HELD = 8  # columns of W that are written together: a cache line's worth


@kernel
def descend(s: Array, weights: Array, w: Array, x: Array, goal: float) -> bool:
    """Sweep until W changes by `goal` at most. `x` holds the estimate, before and after.

    `w` is the inverse of `x` on entry. Return False if definiteness was lost.
    """
    n, share = len(s), 1.0
    for i in range(n):
        for j in range(n):
            if i != j and abs(w[i, j] - s[i, j]) * share > weights[i, j]:
                share = weights[i, j] / abs(w[i, j] - s[i, j])
    for i in range(n):  # between S and the old W lies a W that is both feasible and definite
        pivot = x[i, i]
        for j in range(n):
            w[i, j] = s[i, j] + share * (w[i, j] - s[i, j]) if i != j else 1.0
            x[i, j] = -x[i, j] / pivot if i != j else 0.0
    change = 0.1
    for _ in range(_SWEEPS):
        change = _sweep(s, weights, w, x, 0.01 * change)
        if not change > goal:
            break
    for i in range(n):
        x[i, i] = 1 / (1 - _explained(x[i], w[i]))
        change = change if x[i, i] > 0 else math.nan
    for i in range(n):
        for j in range(i):
            here, there = -x[i, j] * x[i, i], -x[j, i] * x[j, j]
            x[i, j] = x[j, i] = (here + there) / 2 if here * there > 0 else 0.0
    return change >= 0


@summing_kernel
def _sweep(s: Array, weights: Array, w: Array, b: Array, accuracy: float) -> float:
    """Update W and the regressions in place. Return W's largest change, or NaN if it fails."""
    n = len(s)
    members, column = np.empty(n, np.int64), np.empty(n)
    largest = 0.0
    for j in range(n):
        if j % _HELD == 0:
            _mirror_rows(w, max(j - _HELD, 0), j)
        own, target, penalty = b[j], s[j], weights[j]
        column[:] = w[j]
        for refinement in range(_REFINEMENTS):
            count = joined = 0
            for k in range(n):
                if own[k] != 0 or abs(target[k] - column[k]) > penalty[k] + 0.1 * accuracy:
                    members[count] = k
                    count += k != j
                    joined += k != j and own[k] == 0
            if refinement and not joined:
                break
            _regress(w, j, members[:count], target, penalty, own, accuracy)
            _predict(w, j, members[:count], own, column)
        if not _explained(own, column) < 1:
            return math.nan
        column[j], row = 1.0, w[j]
        for k in range(n):
            largest = max(largest, abs(column[k] - row[k]))
            row[k] = column[k]
        # Only the rows of this block are brought up to date now; see `_current`.
        for k in range(j - j % _HELD, min(j - j % _HELD + _HELD, n)):
            w[k, j] = column[k]
    _mirror_rows(w, (n - 1) - (n - 1) % _HELD, n)
    return largest


@kernel
def _mirror_rows(w: Array, start: int, stop: int) -> None:
    for k in range(len(w)):
        for j in range(start, stop):
            w[k, j] = w[j, k]


@kernel
def _current(w: Array, j: int, row: int, column: int) -> float:
    """W[row, column] while column j is in hand, when the columns just before it are stale."""
    return w[column, row] if j - j % _HELD <= column < j else w[row, column]


@summing_kernel
def _explained(own: Array, column: Array) -> float:
    total = 0.0
    for k in range(len(own)):
        total += own[k] * column[k]
    return total


@summing_kernel
def _predict(w: Array, j: int, members: Array, own: Array, column: Array) -> None:
    """column = W b."""
    used = members[own[members] != 0]
    column[:] = 0.0
    for m in range(0, len(used) - 3, 4):
        p, q, r, t = w[used[m]], w[used[m + 1]], w[used[m + 2]], w[used[m + 3]]
        a, b, c, d = own[used[m]], own[used[m + 1]], own[used[m + 2]], own[used[m + 3]]
        for k in range(len(column)):
            column[k] += a * p[k] + b * q[k] + c * r[k] + d * t[k]
    for member in used[len(used) - len(used) % 4 :]:
        p, a = w[member], own[member]
        for k in range(len(column)):
            column[k] += a * p[k]
    for k in range(j - j % _HELD, j):
        column[k] = _explained(own, w[k])


@summing_kernel
def _regress(
    w: Array, j: int, members: Array, target: Array, penalty: Array, own: Array, accuracy: float
) -> None:
    """The lasso on some variables, by coordinate descent helped by exact solves."""
    count = len(members)
    gram, slack = np.empty((count, count)), np.empty(count)
    beta, limit = own[members], penalty[members]
    for p in range(count):
        for q in range(p + 1):
            gram[p, q] = gram[q, p] = _current(w, j, members[p], members[q]) if p != q else 1.0
    for p in range(count):
        slack[p] = target[members[p]] - _explained(beta, gram[p])
    for done in range(1, _PASSES):
        moved = 0.0
        for p in range(count):
            free = slack[p] + beta[p]
            step = free - min(max(free, -limit[p]), limit[p]) - beta[p]
            if step != 0:
                _move(gram, p, step, beta, slack)
                moved = max(moved, abs(step))
        if moved <= accuracy:
            break
        if done % (3 + count // 16) == 0:
            _solve_on_support(gram, limit, beta, slack, np.empty(count * (count + 1)))
    for p in range(count):
        own[members[p]] = beta[p]


@summing_kernel
def _move(gram: Array, p: int, step: float, beta: Array, slack: Array) -> None:
    beta[p] += step
    for q in range(len(slack)):
        slack[q] -= step * gram[p, q]


@kernel
def _solve_on_support(gram: Array, limit: Array, beta: Array, slack: Array, buffer: Array) -> None:
    """Move towards the minimum for the present signs, as far as they hold."""
    support: Array = np.flatnonzero(beta)
    count = len(support)
    block, step = matrix(buffer, 0, count, count), matrix(buffer, count * count, count, 1)
    for c, q in enumerate(support):
        step[c, 0] = slack[q] - math.copysign(limit[q], beta[q])
        for r in range(c, count):
            block[r, c] = gram[q, support[r]]
    if math.isnan(dense.factor(block)):
        return
    dense.solve_lower(block, step, False)
    dense.solve_lower(block, step, True)
    share, blocking = 1.0, -1
    for c, q in enumerate(support):
        if limit[q] > 0 and beta[q] * (beta[q] + share * step[c, 0]) < 0:
            share, blocking = -beta[q] / step[c, 0], q
    for c, q in enumerate(support):
        _move(gram, q, -beta[q] if q == blocking else share * step[c, 0], beta, slack)
