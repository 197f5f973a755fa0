"""One column's update: regress its variable on the others, and predict the column from that."""

import math
from typing import NamedTuple

import numpy as np

from maxdet.runtime.jit import kernel, lean_kernel
from maxdet.solvers.arrays import Doubles, Floats, Indices
from maxdet.solvers.exact.ascent.regression import Lasso, padded, regress
from maxdet.solvers.fixed_point import as_entry, value_of
from maxdet.solvers.pattern.mirroring import HELD, mirror_tile
from maxdet.solvers.pattern.relaxation import ACCURACY
from maxdet.solvers.pattern.workspace import (
    CHANGE,
    RELAXATION,
    Component,
    combine,
    explained,
    weights_of,
)
from maxdet.solvers.vectors import LANES

_SLIGHT = 15.0  # times a regression's accuracy: a violation that can wait for the next sweep
_REFINEMENTS = 30
_NEWCOMERS = 16  # at a time, or as many as there are members
_BISECTIONS = 10  # to find the worst of them
_LEEWAY = (
    0.1  # by which a column and its neighbours in the group may over-relax more than one alone
)
_ROUNDING = 1e-14
_PASSES_OVER_A_COLUMN = 4.0


class Scratch(NamedTuple):
    """A thread's own memory."""

    lasso: Lasso
    slopes: Floats  # in the type of W's values
    column: Floats
    zeros: Floats
    marks: Indices  # a byte for each entry of the column that violates
    words: Indices  # the same, eight at a time
    found: Indices
    excess: Doubles


@kernel
def scratch_for(component: Component) -> Scratch:
    width = component.width
    room = 0
    for j in range(component.n):
        room = max(room, padded(component.starts[j + 1] - component.starts[j]))
    # One block, so that all of its parts can start on whole vectors.
    block = np.empty(2 * width + (room + 2) * room + LANES, type(value_of(component.w[0, 0])))
    block = block[-block.ctypes.data % (LANES * block.itemsize) // block.itemsize :]
    block[: 2 * width + 2 * room] = 0.0
    rest = block[2 * width :]
    marks = np.empty(width, np.uint8)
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
def update(
    component: Component, j: int, group: tuple[int, int], own: Scratch, fresh: Floats
) -> float:
    """Put row j's new values in `fresh`, and return the work done.

    `group` spans the columns that are regressed on the same W. Those before it that are held have
    stale columns, and their rows stand in.
    """
    span = slice(component.starts[j], component.starts[j + 1])
    members, slopes, count = component.members[span], component.slopes[span], component.counts[j]
    accuracy = ACCURACY * component.convergence[CHANGE]
    factor, line = weights_of(component.weights, j)
    s, weights = component.s[j], component.weights[line]
    column = own.column
    zero = count - count  # with a literal, Numba would compile the callees twice
    used = zero
    moved = violation = work = 0.0
    for _ in range(_REFINEMENTS):
        _gather(component.w, group[0], members[:count], own.lasso.gram)
        for p in range(count):
            own.lasso.slack[p] = s[members[p]]
            own.lasso.limits[p] = factor * weights[members[p]]
        regress(own.lasso, slopes[:count], accuracy)
        used = zero
        crowding = 0.0
        for p in range(count):
            members[used], slopes[used], own.slopes[used] = members[p], slopes[p], slopes[p]
            crowding += abs(slopes[p]) if group[0] <= members[p] < group[1] else 0.0
            used += 1 if slopes[p] != 0 else 0
        combine(component.w, members[:used], own.slopes, own.zeros, column)
        for k in range(group[0] - group[0] % HELD, group[0]):
            column[k] = explained(members[:used], slopes, component.w[k])
        column[j] = 1.0
        # Neighbours that move at the same time overshoot together, and would swing for long.
        relaxation = component.convergence[RELAXATION]
        relaxation = min(relaxation, (relaxation + _LEEWAY) / (1 + crowding))
        moved = _relax(component.w[j], column, relaxation, fresh)
        _mark(s, factor, weights, column, accuracy + _ROUNDING, own.marks)
        for p in range(used):
            own.marks[members[p]] = 0
        count, violation = _admit(s, factor, weights, own, members, used)
        for p in range(used, count):
            slopes[p] = 0.0
        work += (
            _PASSES_OVER_A_COLUMN * component.n * (count + _PASSES_OVER_A_COLUMN)
            + float(count) ** 3
        )
        if violation <= _SLIGHT * accuracy or count == used:
            break
    component.counts[j] = count
    is_definite = explained(members[:used], slopes, column) < 1
    component.changes[j] = moved + violation**2 if is_definite else math.nan
    return work


@lean_kernel
def _gather(w: Floats, first: int, members: Indices, gram: Floats) -> None:
    count = len(members)
    stride = padded(count)
    for p in range(count):
        row = w[members[p]]
        at = p * stride
        for q in range(p - p % LANES, count):
            gram[np.uint64(at + q)] = value_of(row[members[np.uint64(q)]])
        for q in range(count, stride):
            gram[np.uint64(at + q)] = 0.0
    for top in range(0, stride, LANES):
        for left in range(top + LANES, stride, LANES):
            mirror_tile(gram, stride, top, left)
    for p in range(count):
        if first - first % HELD <= members[p] < first:
            row = w[members[p]]
            for q in range(count):
                gram[p * stride + q] = gram[q * stride + p] = value_of(row[members[q]])


@lean_kernel
def _relax(row: Floats, column: Floats, relaxation: float, fresh: Floats) -> float:
    moved = column.dtype.type(0)
    factor = column.dtype.type(relaxation)
    for k in range(len(column)):
        old = value_of(row[k])
        step = column[k] - old
        moved += step * step
        fresh[k] = as_entry(old + factor * step, fresh)
    return moved


@lean_kernel
def _mark(
    s: Floats, factor: float, weights: Doubles, column: Floats, slack: float, marks: Indices
) -> None:
    rounded = column.dtype.type
    least = rounded(slack)
    for k in range(len(column)):
        marks[k] = abs(s[k] - column[k]) - rounded(factor * weights[k]) > least


@lean_kernel
def _admit(
    s: Floats, factor: float, weights: Doubles, own: Scratch, members: Indices, count: int
) -> tuple[int, float]:
    """Add the worst of the marked. Return the number of members, and the largest violation."""
    found = 0
    for word in range(len(own.words)):
        if own.words[word]:
            for k in range(8 * word, 8 * word + 8):
                own.found[found] = k
                found += 1 if own.marks[k] else 0
    worst = 0.0
    for m in range(found):
        k = own.found[m]
        own.excess[m] = abs(s[k] - own.column[k]) - factor * weights[k]
        worst = max(worst, own.excess[m])
    stop = min(count + max(count, _NEWCOMERS), len(members))
    low, high = 0.0, worst
    for _ in range(_BISECTIONS if found > stop - count else 0):
        middle = (low + high) / 2
        above = 0
        for m in range(found):
            above += 1 if own.excess[m] > middle else 0
        low, high = (middle, high) if above >= stop - count else (low, middle)
    for m in range(found):
        if own.excess[m] > low and count < stop:
            members[count] = own.found[m]
            count += 1
    return count, worst
