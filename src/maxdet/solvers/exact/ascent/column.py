"""One column's update: regress its variable on the others, and predict the column from that."""

import math
from typing import NamedTuple

import numpy as np

from maxdet.runtime.jit import Array, kernel, lean_kernel
from maxdet.solvers.exact.ascent.pace import ACCURACY
from maxdet.solvers.exact.ascent.regression import Lasso, padded, regress
from maxdet.solvers.exact.ascent.squares import CHANGE, HELD, RELAXATION, Square, weights_of
from maxdet.solvers.exact.ascent.vectors import TILE, add_rows, mirror_tile

_SLIGHT = 15.0  # times a regression's accuracy: a violation that can wait for the next sweep
_REFINEMENTS = 30
_NEWCOMERS = 16  # at a time, or as many as there are members
_STABLE = 1.75
_STREAMS = 12  # more rows at once would be too many for the processor to read ahead in
_SHORT = 1024  # rows that are too short for that to matter


class Scratch(NamedTuple):
    """A thread's own memory."""

    lasso: Lasso
    slopes: Array  # in W's type
    column: Array
    zeros: Array
    marks: Array  # a byte for each entry of the column that violates
    words: Array  # the same, eight at a time
    found: Array
    excess: Array


@kernel
def scratch_for(square: Square) -> Scratch:
    room, dtype, width = 0, square.w.dtype, square.width
    for j in range(square.n):
        room = max(room, padded(square.starts[j + 1] - square.starts[j]))
    # One block, so that all of its parts can start on whole vectors.
    block = np.empty(2 * width + (room + 2) * room + TILE, dtype)
    block = block[-block.ctypes.data % (TILE * block.itemsize) // block.itemsize :]
    block[: 2 * width + 2 * room] = 0.0
    rest, marks = block[2 * width :], np.empty(width, np.uint8)
    return Scratch(
        Lasso(
            rest[2 * room :], np.empty(room), np.empty(room), rest[:room], np.empty(room, np.uint32)
        ),
        rest[room : 2 * room],
        block[:width],
        block[width : 2 * width],
        marks,
        marks.view(np.uint64),
        np.empty(width, np.uint32),
        np.empty(width),
    )


@lean_kernel
def update(square: Square, j: int, group: tuple[int, int], own: Scratch, fresh: Array) -> float:
    """Put row j's new values in `fresh`, and return the work done.

    `group` spans the columns that are regressed on the same W. Those before it that are held have
    stale columns, and their rows stand in.
    """
    span = slice(square.starts[j], square.starts[j + 1])
    members, slopes, count = square.members[span], square.slopes[span], square.counts[j]
    accuracy, work = ACCURACY * square.pace[CHANGE], 0.0
    factor, line = weights_of(square.weights, j)
    s, weights, column = square.s[j], square.weights[line], own.column
    zero = count - count  # with a literal, Numba would compile the callees twice
    used, moved, violation = zero, 0.0, 0.0
    for _ in range(_REFINEMENTS):
        _gather(square.w, group[0], members[:count], own.lasso.gram)
        for p in range(count):
            own.lasso.slack[p] = s[members[p]]
            own.lasso.limits[p] = factor * weights[members[p]]
        regress(own.lasso, slopes[:count], accuracy)
        used, crowding = zero, 0.0
        for p in range(count):
            members[used], slopes[used], own.slopes[used] = members[p], slopes[p], slopes[p]
            crowding += abs(slopes[p]) * (group[0] <= members[p] < group[1])
            used += slopes[p] != 0
        combine(square.w, members[:used], own.slopes, own.zeros, column)
        for k in range(group[0] - group[0] % HELD, group[0]):
            column[k] = explained(members[:used], slopes, square.w[k])
        column[j] = 1.0
        # Over-relaxing would be unstable between neighbours that move at the same time.
        relaxation = min(square.pace[RELAXATION], _STABLE / (1 + crowding))
        moved = _relax(square.w[j], column, relaxation, fresh)
        _mark(s, factor, weights, column, accuracy + 1e-14, own.marks)
        for p in range(used):
            own.marks[members[p]] = 0
        count, violation = _admit(s, factor, weights, own, members, used)
        for p in range(used, count):
            slopes[p] = 0.0
        work += 4.0 * square.n * (count + 4) + float(count) ** 3
        if violation <= _SLIGHT * accuracy or count == used:
            break
    square.counts[j] = count
    is_definite = explained(members[:used], slopes, column) < 1
    square.changes[j] = moved + violation**2 if is_definite else math.nan
    return work


@lean_kernel
def explained(members: Array, slopes: Array, row: Array) -> float:
    total = 0.0
    for k in range(len(members)):
        total += slopes[k] * row[members[k]]
    return total


@lean_kernel
def combine(w: Array, members: Array, slopes: Array, start: Array, out: Array) -> None:
    """out = start + Σ slopes[m] w[members[m]]."""
    count = len(members)
    parts = 1 if len(out) <= _SHORT else 1 + max(count - 1, 0) // _STREAMS
    for part in range(parts):
        first, stop = count * part // parts, count * (part + 1) // parts
        add_rows(w, members, slopes, first, stop, out if part else start, out)


@lean_kernel
def _gather(w: Array, first: int, members: Array, gram: Array) -> None:
    count = len(members)
    stride = padded(count)
    for p in range(count):
        row, at = w[members[p]], p * stride
        for q in range(p - p % TILE, count):
            gram[np.uint64(at + q)] = row[members[np.uint64(q)]]
        for q in range(count, stride):
            gram[np.uint64(at + q)] = 0.0
    for top in range(0, stride, TILE):
        for left in range(top + TILE, stride, TILE):
            mirror_tile(gram, stride, top, left)
    for p in range(count):
        if first - first % HELD <= members[p] < first:
            row = w[members[p]]
            for q in range(count):
                gram[p * stride + q] = gram[q * stride + p] = row[members[q]]


@lean_kernel
def _relax(row: Array, column: Array, relaxation: float, fresh: Array) -> float:
    moved, factor = row.dtype.type(0), row.dtype.type(relaxation)
    for k in range(len(column)):
        step = column[k] - row[k]
        moved += step * step
        fresh[k] = row[k] + factor * step
    return moved


@lean_kernel
def _mark(
    s: Array, factor: float, weights: Array, column: Array, slack: float, marks: Array
) -> None:
    least = column.dtype.type(slack)
    for k in range(len(column)):
        marks[k] = abs(s[k] - column[k]) - factor * weights[k] > least


@lean_kernel
def _admit(
    s: Array, factor: float, weights: Array, own: Scratch, members: Array, count: int
) -> tuple[int, float]:
    """Add the worst of the marked. Return the number of members, and the largest violation."""
    found, worst = 0, 0.0
    for word in range(len(own.words)):
        if own.words[word]:
            for k in range(8 * word, 8 * word + 8):
                own.found[found] = k
                found += int(own.marks[k] != 0)
    for m in range(found):
        k = own.found[m]
        own.excess[m] = abs(s[k] - own.column[k]) - factor * weights[k]
        worst = max(worst, own.excess[m])
    stop = min(count + max(count, _NEWCOMERS), len(members))
    low, high = 0.0, worst
    for _ in range(10 if found > stop - count else 0):
        middle, above = (low + high) / 2, 0
        for m in range(found):
            above += own.excess[m] > middle
        low, high = (middle, high) if above >= stop - count else (low, middle)
    for m in range(found):
        if own.excess[m] > low and count < stop:
            members[count] = own.found[m]
            count += 1
    return count, worst
