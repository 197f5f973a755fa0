"""One sweep over the columns of W.

A few columns at a time are regressed on the same W, one on each thread, and then written. The
result does not depend on which thread takes which.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils

from maxdet.runtime import team
from maxdet.runtime.jit import Array, intrinsic, kernel, lean_kernel
from maxdet.solvers.exact.ascent.regression import regress

HELD = 32  # columns of W that are written together, since one alone would touch every row
_MIRRORS = 4  # tasks that share that writing
_REFINEMENTS = 30
_STABLE = 1.7
_AHEAD = 24  # rows; no processor foresees writes that are a whole row apart
_SCANNED = 64  # entries tested for a violation at a time


class Square(NamedTuple):
    """One component. Row j of `members` and `slopes` holds the regression of variable j."""

    s: Array
    weights: Array  # a matrix, or one row v that stands for vᵀv
    w: Array
    members: Array
    slopes: Array
    counts: Array
    changes: Array  # the square of each column's last change; NaN if definiteness was lost
    fresh: Array  # the new rows of the columns that are updated together


def tasks_in_a_sweep(n: int) -> int:
    return -(-n // HELD) * (2 * HELD + _MIRRORS)


@kernel
def sweep(square: Square, accuracy: float, relaxation: float, board: Array) -> bool:
    """A shift for `work_together`."""
    n, together = len(square.w), len(square.fresh)
    own, spare, spent = np.zeros(n), np.empty(n, square.w.dtype), 0.0
    while spent < team.SHIFT / 4:
        task = team.claim(board)
        if task < 0:
            return False
        held, step = task // (2 * HELD + _MIRRORS) * HELD, task % (2 * HELD + _MIRRORS)
        begun = task - (step % together if step < 2 * HELD else step - 2 * HELD)
        for earlier in range(max(begun - max(together, _MIRRORS), 0), begun):
            if not team.wait_for(board, earlier):
                return False
        first = held + step // (2 * together) * together
        j = first + step % together
        if step >= 2 * HELD:
            _mirror(square.w, held, step - 2 * HELD, _MIRRORS)
        elif j < n and step // together % 2:
            _write(square, j, first)
        elif j < n:
            _update(square, j, first, accuracy, relaxation, own, spare)
            spent += 4.0 * n * (square.counts[j] + 4) + float(square.counts[j]) ** 3
        team.finish(board, task)
    return True


@kernel
def sweep_in_turn(square: Square, accuracy: float, relaxation: float, start: int) -> int:
    """One column at a time, for a shift. Return where to go on."""
    n = len(square.w)
    own, spare, spent = np.zeros(n), np.empty(n, square.w.dtype), 0.0
    for j in range(start, n):
        if spent > team.SHIFT / 4:
            return j
        _update(square, j, j, accuracy, relaxation, own, spare)
        _write(square, j, j)
        if j + 1 == n or (j + 1) % HELD == 0:
            _mirror(square.w, j - j % HELD, 0, 1)
        spent += 4.0 * n * (square.counts[j] + 4) + float(square.counts[j]) ** 3
    return n


@kernel
def _update(
    square: Square, j: int, first: int, accuracy: float, relaxation: float, own: Array, spare: Array
) -> None:
    """Regress variable j, and put its new row in `fresh`. `own` is zero before and after."""
    w, listed, count, column = (
        square.w,
        square.members[j],
        square.counts[j],
        square.fresh[j - first],
    )
    for k in range(count):
        own[listed[k]] = square.slopes[j, k]
    penalty, used, violation = _row_of(square.weights, j, spare), 0, 0.0
    for _ in range(_REFINEMENTS):
        regress(
            _gram(w, first, listed[:count]), listed[:count], square.s[j], penalty, own, accuracy
        )
        used = 0
        for k in range(count):
            listed[used], square.slopes[j, used] = listed[k], own[listed[k]]
            used += own[listed[k]] != 0
        _predict(square, j, first, used, column)
        slack = accuracy + 1e-14
        count, violation = _add_violators(square.s[j], penalty, column, own, slack, listed, used)
        if violation <= 10 * accuracy:  # a slight one can wait for the next sweep
            break
    for k in range(count):
        square.slopes[j, k], own[listed[k]] = own[listed[k]], 0.0
    square.counts[j] = count
    is_definite = _explained(square, j, used, column) < 1
    # Over-relaxing would be unstable between neighbours that move at the same time.
    crowding = 0.0
    for k in range(used):
        crowding += abs(square.slopes[j, k]) * (first <= listed[k] < first + len(square.fresh))
    moved = _relax(w[j], column, min(relaxation, _STABLE / (1 + crowding)))
    square.changes[j] = moved + violation**2 if is_definite else math.nan


@lean_kernel
def _relax(row: Array, column: Array, relaxation: float) -> float:
    moved, factor = row.dtype.type(0), row.dtype.type(relaxation)
    for k in range(len(row)):
        step = column[k] - row[k]
        moved += step * step
        column[k] = row[k] + factor * step
    return moved


@lean_kernel
def _write(square: Square, j: int, first: int) -> None:
    """Of two columns updated together, the later sets their shared entry, as if in its turn."""
    w, fresh = square.w, square.fresh
    row, new, stop = w[j], fresh[j - first], min(first + len(fresh), len(w))
    for k in range(first):
        row[k] = new[k]
    for k in range(first, stop):
        if k != j:
            later, earlier = max(j, k), min(j, k)
            row[k] = _explained(square, later, square.counts[later], fresh[earlier - first])
    row, new = row[stop:], new[stop:]
    for k in range(len(row)):
        row[k] = new[k]
    held = j - j % HELD
    for k in range(held, min(held + HELD, len(w))):
        if not first <= k < stop:
            w[k, j] = w[j, k]


@kernel
def _row_of(weights: Array, i: int, spare: Array) -> Array:
    if len(weights) > 1:
        return weights[i]
    factor = weights[0, i]
    for k in range(len(spare)):
        spare[k] = factor * weights[0, k]
    return spare


@intrinsic
def _prefetch(typing: Any, array: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        data = context.make_array(array)(context, builder, arguments[0]).data
        pointer, word = ir.IntType(8).as_pointer(), ir.IntType(32)
        prototype = ir.FunctionType(ir.VoidType(), [pointer, word, word, word])
        hint = cgutils.get_or_insert_function(builder.module, prototype, "llvm.prefetch.p0")
        address = builder.bitcast(builder.gep(data, [arguments[1]]), pointer)
        builder.call(hint, [address, word(1), word(3), word(1)])

    return types.void(array, types.intp), generate


@lean_kernel
def _mirror(w: Array, start: int, share: int, shares: int) -> None:
    """Copy the held rows to columns, or one share of that."""
    rows, columns, squares = w[start : start + HELD], w[:, start : start + HELD], -(-len(w) // HELD)
    for square in range(squares * share // shares, squares * (share + 1) // shares):
        span = np.uint64(square * HELD), np.uint64(min((square + 1) * HELD, len(w)))
        for k in range(span[0], span[1]):
            ahead = columns[min(k + np.uint64(_AHEAD), np.uint64(len(w) - 1))]
            for c in range(0, HELD + 1, 64 // w.itemsize):
                _prefetch(ahead, c)
            for c in range(len(rows)):
                columns[k, c] = rows[c, k]


@kernel
def _gram(w: Array, first: int, members: Array) -> Array:
    """The held columns before `first` are stale, and their rows stand in."""
    gram, held = np.empty((len(members), len(members))), first - first % HELD
    for p, i in enumerate(members):
        for q in range(p + 1):
            k = members[q]
            gram[p, q] = gram[q, p] = w[k, i] if held <= k < first else w[i, k]
    return gram


@lean_kernel
def _explained(square: Square, j: int, count: int, row: Array) -> float:
    total = 0.0
    for k in range(count):
        total += square.slopes[j, k] * row[square.members[j, k]]
    return total


@lean_kernel
def _term(square: Square, j: int, m: int, count: int) -> tuple[float, Array]:
    """A slope and its row of W. Past the last, the slope is zero."""
    slope = square.w.dtype.type(square.slopes[j, m] if m < count else 0.0)
    return slope, square.w[square.members[j, min(m, count - 1)]]


@lean_kernel
def _predict(square: Square, j: int, first: int, count: int, column: Array) -> None:
    """column = W b."""
    for k in range(len(column)):
        column[k] = 0.0
    for m in range(0, count, 6):  # many rows at once keep more reads from memory under way
        (a, p), (b, q), (c, r) = (
            _term(square, j, m, count),
            _term(square, j, m + 1, count),
            _term(square, j, m + 2, count),
        )
        (d, t), (e, u), (f, v) = (
            _term(square, j, m + 3, count),
            _term(square, j, m + 4, count),
            _term(square, j, m + 5, count),
        )
        for k in range(len(column)):
            column[k] += a * p[k] + b * q[k] + c * r[k] + d * t[k] + e * u[k] + f * v[k]
    for k in range(first - first % HELD, first):
        column[k] = _explained(square, j, count, square.w[k])
    column[j] = 1.0


@lean_kernel
def _add_violators(
    target: Array,
    penalty: Array,
    column: Array,
    own: Array,
    slack: float,
    listed: Array,
    count: int,
) -> tuple[int, float]:
    """Return how many are then listed, as far as there is room, and the largest new violation."""
    worst, least = 0.0, column.dtype.type(slack)
    for start in range(0, len(column), _SCANNED):
        t, p, c = target[start:], penalty[start:], column[start : start + _SCANNED]
        found = 0
        for k in range(len(c)):
            found += abs(t[k] - c[k]) - p[k] > least
        for k in range(len(c) if found else 0):
            excess = abs(t[k] - c[k]) - p[k]
            if excess > least and own[start + k] == 0:
                worst = max(worst, excess)
                if count < len(listed):
                    listed[count] = start + k
                    count += 1
    return count, worst
