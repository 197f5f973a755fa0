"""The penalties on one pair's entries in the K groups. The solver knows them by this file alone.

Each is alpha ‖x‖₁ plus the coupling times ‖x‖₂, or times Σ |x_k - x_l| over all pairs of groups
or over consecutive ones. A pair may stay zero if the proximal map of its gradient is zero.
"""

import math
from typing import NamedTuple

import numpy as np

from maxdet.runtime.jit import lean_kernel
from maxdet.solvers.arrays import Doubles, Indices

KINDS = ("group", "fused", "sequential")
GROUP, FUSED, SEQUENTIAL = range(len(KINDS))
PULL, CURVATURE, ANSWER, _COST, _SPARE = _VALUES = range(5)  # the rows of `Proximal.values`
_ORDER, _ENDS, _CHOSEN, _MOVED = _INTEGERS = range(4)
_NEWTON_STEPS = 50
_SETTLED = 1e-8  # a relative step of Newton's method, whose square is left as the error
_GAP_RATIO = 3  # of Shell's sort


class Proximal(NamedTuple):
    """A penalty, and one thread's room for its map."""

    kind: int
    coupling: float
    values: Doubles
    integers: Indices

    @classmethod
    def of(cls, kind: int, coupling: float, n_groups: int) -> "Proximal":
        integers = np.zeros((len(_INTEGERS), n_groups), np.int64)
        return cls(kind, float(coupling), np.zeros((len(_VALUES), n_groups)), integers)


def coupling_terms(kind: int, x: Doubles) -> Doubles:
    """What the coupling multiplies, for each row of x."""
    count = x.shape[1]
    if kind == GROUP:
        return np.asarray(np.linalg.norm(x, axis=1))
    if kind == FUSED:
        return np.sort(x, axis=1) @ (2.0 * np.arange(count) - count + 1)
    return np.asarray(np.abs(np.diff(x, axis=1)).sum(axis=1))


def safe_margin(kind: int, coupling: float, n_groups: int) -> float:
    """A pair stays zero if no group's pull exceeds alpha by more than this."""
    return coupling / math.sqrt(n_groups) if kind == GROUP else 0.0


@lean_kernel
def shrink(own: Proximal, alpha: float) -> bool:
    """Minimise Σ (curvature x² / 2 - pull x) + P(x), and return whether the answer is not zero.

    The pulls are overwritten. Zeros and ties in the answer are exact.
    """
    values = own.values
    squares = 0.0
    for k in range(values.shape[1]):
        values[ANSWER, k] = 0.0
        squares += max(abs(values[PULL, k]) - alpha, 0.0) ** 2
    if own.kind != GROUP:
        return squares > 0 and _fuse(own, alpha)
    excess = math.sqrt(squares) - own.coupling
    if excess > 0:
        _shrink_together(values, alpha, own.coupling, excess)
    return excess > 0


@lean_kernel
def _shrink_together(values: Doubles, alpha: float, coupling: float, excess: float) -> None:
    """The answer's length solves a secular equation, which Newton's method nears from below."""
    count = values.shape[1]
    steepest = 0.0
    for k in range(count):
        values[PULL, k] -= min(max(values[PULL, k], -alpha), alpha)
        steepest = max(steepest, values[CURVATURE, k])
    length = excess / steepest
    for _ in range(_NEWTON_STEPS):
        total = slope = 0.0
        for k in range(count):
            inverse = 1 / (values[CURVATURE, k] * length + coupling)
            square = (values[PULL, k] * inverse) ** 2
            total += square
            slope += square * inverse * values[CURVATURE, k]
        step = max(total * (math.sqrt(total) - 1) / slope, 0.0)
        length += step
        if step <= _SETTLED * length:
            break
    for k in range(count):
        values[ANSWER, k] = values[PULL, k] * length / (values[CURVATURE, k] * length + coupling)


@lean_kernel
def _fuse(own: Proximal, alpha: float) -> bool:
    """The groups whose answer exceeds any given level are a minimum cut. Divide, and conquer."""
    values, integers = own.values, own.integers
    count = values.shape[1]
    first = count - count  # with a literal, Numba would compile the callees twice
    for k in range(count):
        integers[_ORDER, k] = k
        values[_COST, k] = alpha - values[PULL, k]
    positive = _part(own, first, count)
    for p in range(positive, count):
        k = integers[_ORDER, p]
        values[_COST, k] = -alpha - values[PULL, k]
    negative = _part(own, positive, count)
    _level(own, first, positive, alpha)
    _level(own, negative, count, -alpha)
    is_zero = True
    for k in range(count):
        is_zero &= values[ANSWER, k] == 0
    return not is_zero


@lean_kernel
def _level(own: Proximal, start: int, stop: int, alpha: float) -> None:
    """Answer for groups of one sign: they share a value, unless a cut at it parts them."""
    values, integers = own.values, own.integers
    if start < stop:
        integers[_ENDS, start] = stop
    while start < stop:
        end = integers[_ENDS, start]
        pull = curvature = 0.0
        for p in range(start, end):
            pull += values[PULL, integers[_ORDER, p]] - alpha
            curvature += values[CURVATURE, integers[_ORDER, p]]
        level = pull / curvature
        for p in range(start, end):
            k = integers[_ORDER, p]
            values[ANSWER, k] = level
            values[_COST, k] = values[CURVATURE, k] * level - values[PULL, k] + alpha
        middle = _part(own, start, end) if end - start > 1 else end
        if start < middle < end:
            integers[_ENDS, start], integers[_ENDS, middle] = middle, end
        else:
            start = end


@lean_kernel
def _part(own: Proximal, start: int, stop: int) -> int:
    """Put first the groups that minimise their costs plus the links cut, and say where they end.

    Each link that is cut becomes a constant pull on its two ends.
    """
    if start == stop:
        return start
    if own.kind == FUSED:
        return _part_clique(own.values, own.integers, own.coupling, start, stop)
    return _part_chain(own.values, own.integers, own.coupling, start, stop)


@lean_kernel
def _part_clique(values: Doubles, integers: Indices, link: float, start: int, stop: int) -> int:
    gap = stop - start
    while gap > 1:
        gap = gap // _GAP_RATIO + 1 if gap > _GAP_RATIO else 1
        for p in range(start + gap, stop):
            k, q = integers[_ORDER, p], p
            while q - gap >= start and values[_COST, integers[_ORDER, q - gap]] > values[_COST, k]:
                integers[_ORDER, q] = integers[_ORDER, q - gap]
                q -= gap
            integers[_ORDER, q] = k
    total = least = 0.0
    middle = start
    for p in range(start + 1, stop + 1):
        total += values[_COST, integers[_ORDER, p - 1]]
        cost = total + link * (p - start) * (stop - p)
        middle = p if cost < least else middle
        least = min(least, cost)
    for p in range(start, stop):
        values[PULL, integers[_ORDER, p]] += link * (middle - (stop if p < middle else start))
    return middle


@lean_kernel
def _part_chain(values: Doubles, integers: Indices, link: float, start: int, stop: int) -> int:
    """By dynamic programming. The groups come in their order, and keep it on each side."""
    lead = 0.0  # of the best cut so far that takes the last group, over the best that leaves it
    for p in range(start, stop):
        k = integers[_ORDER, p]
        tie = link if p > start and integers[_ORDER, p - 1] == k - 1 else 0.0
        lead = values[_COST, k] + min(max(lead, -tie), tie)
        values[_SPARE, p] = lead
    for p in range(stop - 1, start - 1, -1):
        k = integers[_ORDER, p]
        tie = 0.0
        if p + 1 < stop and integers[_ORDER, p + 1] == k + 1:
            tie = link if integers[_CHOSEN, p + 1] else -link
        is_chosen = values[_SPARE, p] < tie
        integers[_CHOSEN, p] = 1 if is_chosen else 0
        if tie != 0 and is_chosen != (tie > 0):
            values[PULL, k] += tie
            values[PULL, k + 1] -= tie
    middle, left = start, 0
    for p in range(start, stop):
        if integers[_CHOSEN, p]:
            integers[_ORDER, middle] = integers[_ORDER, p]
            middle += 1
        else:
            integers[_MOVED, left] = integers[_ORDER, p]
            left += 1
    for p in range(left):
        integers[_ORDER, middle + p] = integers[_MOVED, p]
    return middle
