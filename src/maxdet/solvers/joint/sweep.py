"""A sweep over the columns of every group's W."""

import math
from typing import NamedTuple

import numpy as np

from maxdet.runtime.jit import lean_kernel
from maxdet.runtime.memory import aligned
from maxdet.solvers.arrays import Doubles, Floats, Indices, Mask
from maxdet.solvers.joint.proximal import ANSWER, CURVATURE, PULL, Proximal, shrink
from maxdet.solvers.joint.regression import Regressions, padded, regress
from maxdet.solvers.pattern.mirroring import HELD, mirror, mirror_tile
from maxdet.solvers.pattern.workspace import combine
from maxdet.solvers.vectors import LANES

_SLIGHT = 15.0  # times a regression's accuracy: a violation that can wait for the next sweep
_REFINEMENTS = 30
_NEWCOMERS = 16  # at a time, or as many as there are members
_BISECTIONS = 10  # to find the worst of them
_SHIFT = 2e8  # operations, after which the interpreter can see Ctrl-C
_OVERHEAD = 30  # operations for a member or a candidate in a group, beside its products


class Columns(NamedTuple):
    """The candidate pairs from each of their ends, and what the regressions make of them."""

    starts: Indices
    partners: Indices
    pairs: Indices  # each entry's row in `s` and `alphas`
    s: Doubles  # correlations, a column for each group
    alphas: Doubles
    x: Doubles
    is_member: Mask
    d: Doubles  # X's diagonal on unit variances, a row for each variable
    deviations: Doubles  # likewise
    weights: Doubles


class Scratch(NamedTuple):
    members: Indices  # entries of `Columns`
    found: Indices
    excess: Doubles
    rows: Indices  # of W, for one group's nonzero slopes
    slopes: Floats
    column: Floats  # a row for each group
    zeros: Floats

    @classmethod
    def of(cls, room: int, w: Floats) -> "Scratch":
        members, found = np.empty((2, room), np.int64)
        lines = aligned((len(w) + 1, w.shape[2]), w.dtype.type, np.zeros)
        terms = np.empty(room, np.uint32), np.empty(room, w.dtype)
        return cls(members, found, np.empty(room), *terms, lines[1:], lines[0])


@lean_kernel
def sweep_from(
    first: int,
    w: Floats,
    columns: Columns,
    own: Scratch,
    regressions: Regressions,
    penalty: Proximal,
    accuracy: float,
    relaxation: float,
) -> tuple[int, float]:
    """Work for a moment. Return the next column, and the largest change: NaN if W is spoilt."""
    n, n_groups = columns.d.shape
    largest = spent = 0.0
    for j in range(first, n):
        held = j - j % HELD
        count = j - j  # with a literal, Numba would compile the callees twice
        for entry in range(columns.starts[j], columns.starts[j + 1]):
            own.members[count] = entry
            count += 1 if columns.is_member[entry] else 0
        violation = 0.0
        for _ in range(_REFINEMENTS):
            _load(columns, j, own.members, count, regressions)
            _gather(w, j, columns.partners, own, count, regressions.gram)
            passes = regress(regressions, penalty, count, columns.weights, columns.d[j], accuracy)
            _predict(w, j, columns, own, count, regressions)
            spent += n_groups * (count + _OVERHEAD) * (n + passes * count)
            used = _store(columns, own.members, count, regressions.x)
            count, violation = _admit(columns, j, own, penalty, used, accuracy)
            if violation <= _SLIGHT * accuracy:
                break
        for k in range(n_groups):
            change = _write(w[k], j, own.column[k], relaxation) + violation**2
            if not math.isfinite(change):
                return n, math.nan
            largest = max(largest, change)
            if j + 1 == n or j + 1 == held + HELD:
                mirror(w[k], held, 0, n)
        if spent > _SHIFT:
            return j + 1, math.sqrt(largest)
    return n, math.sqrt(largest)


@lean_kernel
def _load(columns: Columns, j: int, members: Indices, count: int, into: Regressions) -> None:
    for p in range(count):
        entry = members[p]
        i, pair = columns.partners[entry], columns.pairs[entry]
        into.alphas[p] = columns.alphas[pair]
        for k in range(len(columns.weights)):
            into.x[p, k] = columns.x[entry, k]
            into.s[p, k] = columns.s[pair, k]
            into.units[p, k] = columns.deviations[i, k] * columns.deviations[j, k]


@lean_kernel
def _gather(w: Floats, j: int, partners: Indices, own: Scratch, count: int, gram: Doubles) -> None:
    """The columns of W that are held are stale, and their rows stand in."""
    stride, rows = padded(count), own.rows
    for p in range(count):
        rows[p] = partners[own.members[p]]
    for k in range(len(w)):
        block = gram[k * stride * stride :]
        for p in range(count):
            row, at = w[k, rows[p]], p * stride
            for q in range(p - p % LANES, count):
                block[np.uint64(at + q)] = row[rows[np.uint64(q)]]
            for q in range(count, stride):
                block[np.uint64(at + q)] = 0.0
        for top in range(0, stride, LANES):
            for left in range(top + LANES, stride, LANES):
                mirror_tile(block, stride, top, left)
        for p in range(count):
            if j - j % HELD <= rows[p] < j:
                for q in range(count):
                    block[p * stride + q] = block[q * stride + p] = w[k, rows[p], rows[q]]


@lean_kernel
def _predict(
    w: Floats, j: int, columns: Columns, own: Scratch, count: int, solved: Regressions
) -> None:
    for k in range(len(w)):
        used = 0
        for p in range(count):
            own.rows[used] = columns.partners[own.members[p]]
            own.slopes[used] = -solved.x[p, k] * solved.units[p, k] / columns.d[j, k]
            used += 1 if solved.x[p, k] != 0 else 0
        combine(w[k], own.rows[:used], own.slopes, own.zeros, own.column[k])
        for i in range(j - j % HELD, j):
            total = 0.0
            for p in range(used):
                total += own.slopes[p] * w[k, i, own.rows[p]]
            own.column[k, i] = total
        own.column[k, j] = 1.0


@lean_kernel
def _store(columns: Columns, members: Indices, count: int, x: Doubles) -> int:
    """Keep the members that are not zero in every group, and return their number."""
    used = 0
    for p in range(count):
        entry = members[p]
        is_used = False
        for k in range(x.shape[1]):
            columns.x[entry, k] = x[p, k]
            is_used |= x[p, k] != 0
        columns.is_member[entry] = is_used
        members[used] = entry
        used += 1 if is_used else 0
    return used


@lean_kernel
def _admit(
    columns: Columns, j: int, own: Scratch, penalty: Proximal, count: int, least: float
) -> tuple[int, float]:
    """Add the worst candidates. Return the number of members, and the largest violation."""
    values, deviations = penalty.values, columns.deviations
    found = 0
    worst = 0.0
    for entry in range(columns.starts[j], columns.starts[j + 1]):
        if columns.is_member[entry]:
            continue
        i, pair = columns.partners[entry], columns.pairs[entry]
        for k in range(len(columns.weights)):
            unit = deviations[i, k] * deviations[j, k]
            values[CURVATURE, k] = columns.weights[k] * unit * unit
            values[PULL, k] = columns.weights[k] * unit * (own.column[k, i] - columns.s[pair, k])
        if shrink(penalty, columns.alphas[pair]):
            excess = 0.0
            for k in range(len(columns.weights)):
                excess = max(excess, abs(values[ANSWER, k]) * deviations[i, k] * deviations[j, k])
            own.found[found], own.excess[found] = entry, excess
            found += 1 if excess > least else 0
            worst = max(worst, excess)
    stop = count + max(count, _NEWCOMERS)
    low, high = 0.0, worst
    for _ in range(_BISECTIONS if found > stop - count else 0):
        middle = (low + high) / 2
        above = 0
        for m in range(found):
            above += 1 if own.excess[m] > middle else 0
        low, high = (middle, high) if above >= stop - count else (low, middle)
    for m in range(found):
        if own.excess[m] > low and count < stop:
            own.members[count] = own.found[m]
            columns.is_member[own.found[m]] = True
            count += 1
    return count, worst


@lean_kernel
def _write(w: Floats, j: int, column: Floats, relaxation: float) -> float:
    """Move row j towards the column and beyond. Return the square of their distance."""
    row = w[j]
    moved = w.dtype.type(0)
    factor = w.dtype.type(relaxation)
    for i in range(len(column)):
        step = column[i] - row[i]
        moved += step * step
        row[i] += factor * step
    for i in range(j - j % HELD, j - j % HELD + HELD):
        w[i, j] = row[i]
    return moved
