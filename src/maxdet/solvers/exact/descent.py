"""Block coordinate ascent on the dual, for dense components.

Column j of W becomes W b, where b is the lasso regression of variable j on the others (Banerjee,
El Ghaoui and d'Aspremont, 2008; Friedman, Hastie and Tibshirani, 2008). Sweeps are
over-relaxed. Each costs about one Hessian product, and they settle signs far sooner than Newton
steps do. They only supply the start: the Newton loop finishes and certifies.
"""

import math

import numpy as np

from maxdet.runtime.jit import Array, kernel, summing_kernel
from maxdet.solvers.exact.regression import regress

_SWEEPS, _REFINEMENTS = 300, 30
_HELD = 32  # columns of W that are written together, since one alone would touch every row
_SCANNED = 64  # entries tested for a violation at a time
_INNER_ACCURACY = 0.003  # of the last sweep's change
_MOST_RELAXATION = 1.6


@kernel
def descend(s: Array, weights: Array, w: Array, x: Array, goal: float) -> bool:
    """Sweep until no column of W moves by more than `goal`. The estimate `x` is updated.

    `weights` is a matrix, or one row v that stands for vᵀv. `w` is the inverse of `x` on entry.
    Return False if definiteness was lost.
    """
    n = len(s)
    share = _make_feasible(s, weights, w)
    members, counts = np.empty((n, n), np.uint32), np.zeros(n, np.int64)
    for i in range(n):
        own, pivot = x[i], x[i, i]
        own[i], s[i, i] = 0.0, 1.0
        for j in range(n):
            if own[j] != 0:
                own[j] /= -pivot
                members[i, counts[i]] = j
                counts[i] += 1
    change, relaxation = min(0.3, share), 1.0
    for sweep in range(_SWEEPS):
        before = change
        change = _sweep(s, weights, w, x, members, counts, _INNER_ACCURACY * change, relaxation)
        if not change > min(goal, 1e-3 * share):
            break
        if change >= before and change < 100 * np.finfo(w.dtype).eps:
            break
        if sweep >= 2 and relaxation - 1 < change / before < 1:
            relaxation = _best_relaxation(relaxation, change / before)
    return change >= 0 and _to_precision(w, x, members, counts)


@kernel
def _make_feasible(s: Array, weights: Array, w: Array) -> float:
    """Between S and the old W lies a W that is both feasible and definite. Return its share."""
    share, spare = 1.0, np.empty(len(s), w.dtype)
    for i in range(len(s)):
        penalty = _row_of(weights, i, spare)
        for j in range(i):
            if abs(w[i, j] - s[i, j]) * share > penalty[j]:
                share = penalty[j] / abs(w[i, j] - s[i, j])
    for i in range(len(s)):
        for j in range(len(s)):
            w[i, j] = s[i, j] + share * (w[i, j] - s[i, j])
        w[i, i] = 1.0
    return share


@kernel
def _row_of(weights: Array, i: int, spare: Array) -> Array:
    if len(weights) > 1:
        return weights[i]
    factor = weights[0, i]
    for k in range(len(spare)):
        spare[k] = factor * weights[0, k]
    return spare


@kernel
def _best_relaxation(present: float, rate: float) -> float:
    """Young's formula for successive over-relaxation, from the rate seen at the present factor."""
    plain_rate = min((rate + present - 1) ** 2 / (rate * present**2), 1.0)
    return min(2 / (1 + math.sqrt(1 - plain_rate)), present + 0.15, _MOST_RELAXATION)


@kernel
def _to_precision(w: Array, x: Array, members: Array, counts: Array) -> bool:
    for i in range(len(w)):
        x[i, i] = 1 / (1 - _explained(x[i], members[i, : counts[i]], w[i]))
        if not x[i, i] > 0:
            return False
    for i in range(len(w)):
        for j in members[i, : counts[i]]:
            x[i, j] *= -x[i, i]
    for i in range(len(w)):
        for j in members[i, : counts[i]]:
            x[i, j] = x[j, i] = (x[i, j] + x[j, i]) / 2 if x[i, j] * x[j, i] > 0 else 0.0
    return True


@summing_kernel
def _sweep(
    s: Array,
    weights: Array,
    w: Array,
    b: Array,
    members: Array,
    counts: Array,
    accuracy: float,
    relaxation: float,
) -> float:
    """Update W and the regressions in place. Return a column's largest change, or NaN."""
    n = len(s)
    column, spare, largest = np.empty(n, w.dtype), np.empty(n, w.dtype), 0.0
    for j in range(n):
        held = j - j % _HELD  # the columns from here to j are stale, and their rows stand in
        own, listed, count, row = b[j], members[j], counts[j], w[j]
        penalty, used, violation = _row_of(weights, j, spare), 0, 0.0
        for _ in range(_REFINEMENTS):
            regress(_gram(w, held, j, listed[:count]), listed[:count], s[j], penalty, own, accuracy)
            used = 0
            for k in listed[:count]:
                listed[used] = k
                used += own[k] != 0
            _predict(w, held, j, listed[:used], own, column)
            count, violation = _add_violators(
                s[j], penalty, column, own, accuracy + 1e-14, listed, used
            )
            if violation <= 10 * accuracy:  # a slight one can wait for the next sweep
                break
        counts[j] = count
        if not _explained(own, listed[:used], column) < 1:
            return math.nan
        moved, factor = w.dtype.type(violation**2), w.dtype.type(relaxation)
        for k in range(n):
            step = column[k] - row[k]
            moved += step * step
            row[k] += factor * step
        largest = max(largest, moved)
        for k in range(held, min(held + _HELD, n)):
            w[k, j] = row[k]
        if j + 1 == min(held + _HELD, n):
            _mirror_rows(w, held, j + 1)
    return math.sqrt(largest)


@kernel
def _mirror_rows(w: Array, start: int, stop: int) -> None:
    """Copy rows to columns, in squares that stay in the L1 cache."""
    rows, columns = w[start:stop], w[:, start:stop]
    for first in range(0, len(w), _HELD):
        span = np.uint64(first), np.uint64(min(first + _HELD, len(w)))
        for c in range(len(rows)):
            for k in range(span[0], span[1]):
                columns[k, c] = rows[c, k]


@kernel
def _gram(w: Array, held: int, j: int, members: Array) -> Array:
    gram = np.empty((len(members), len(members)))
    for p, i in enumerate(members):
        for q, k in enumerate(members[: p + 1]):
            gram[p, q] = gram[q, p] = w[k, i] if held <= k < j else w[i, k]
    return gram


@summing_kernel
def _explained(own: Array, members: Array, row: Array) -> float:
    total = 0.0
    for k in members:
        total += own[k] * row[k]
    return total


@summing_kernel
def _predict(w: Array, held: int, j: int, used: Array, own: Array, column: Array) -> None:
    """column = W b."""
    for k in range(len(column)):
        column[k] = 0.0
    factors = np.empty(len(used), w.dtype)
    for m, member in enumerate(used):
        factors[m] = own[member]
    for m in range(0, len(used) - 3, 4):
        p, q, r, t = w[used[m]], w[used[m + 1]], w[used[m + 2]], w[used[m + 3]]
        a, b, c, d = factors[m], factors[m + 1], factors[m + 2], factors[m + 3]
        for k in range(len(column)):
            column[k] += a * p[k] + b * q[k] + c * r[k] + d * t[k]
    for m in range(len(used) - len(used) % 4, len(used)):
        p, a = w[used[m]], factors[m]
        for k in range(len(column)):
            column[k] += a * p[k]
    for k in range(held, j):
        column[k] = _explained(own, used, w[k])
    column[j] = 1.0


@kernel
def _add_violators(
    target: Array,
    penalty: Array,
    column: Array,
    own: Array,
    slack: float,
    listed: Array,
    count: int,
) -> tuple[int, float]:
    """Return how many are then listed, and the largest violation among the new ones."""
    worst, least = 0.0, column.dtype.type(slack)
    for start in range(0, len(column), _SCANNED):
        t, p, c = target[start:], penalty[start:], column[start : start + _SCANNED]
        found = 0
        for k in range(len(c)):
            found += abs(t[k] - c[k]) - p[k] > least
        for k in range(len(c) if found else 0):
            excess = abs(t[k] - c[k]) - p[k]
            if excess > least and own[start + k] == 0:
                listed[count] = start + k
                count, worst = count + 1, max(worst, excess)
    return count, worst
