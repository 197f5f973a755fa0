"""The second step of Olsson (1979): the likeliest correlation for a table, given its thresholds."""

import math

import numpy as np

from maxdet.problem.ordinal.angles import LARGEST, MOST_STEPS, WIDEST, next_angle
from maxdet.problem.ordinal.cells import derivatives, integrate, tail_ratios
from maxdet.problem.ordinal.marks import MOST_LEVELS, cross_table
from maxdet.runtime.jit import Array, kernel

_SIDE = MOST_LEVELS + 1
_CANCELLED = 1e-7  # a probability this small has few digits left as a difference of corners


@kernel
def polychoric_rows(
    marks: Array, counts: Array, cuts: Array, start: int, fewest: int, out: Array
) -> None:
    """Set out[i - start, j] for j < i. NaN with under `fewest` shared rows, or one shared level.

    `counts` and `cuts` hold each variable's answers per level, and its thresholds.
    """
    work = np.empty((3, _SIDE, _SIDE))
    for i in range(start, start + len(out)):
        for j in range(i):
            height, width = _levels(counts[i]), _levels(counts[j])
            table = np.empty((height, width))
            cross_table(marks[i], marks[j], table)
            h, k = cuts[i, : height + 1], cuts[j, : width + 1]
            out[i - start, j] = _of_table(table, counts[i], counts[j], h, k, fewest, work)


@kernel
def _levels(counts: Array) -> int:
    levels = MOST_LEVELS
    while levels > 1 and not counts[levels - 1]:
        levels -= 1
    return levels


@kernel
def _of_table(
    table: Array, down: Array, across: Array, h: Array, k: Array, fewest: int, work: Array
) -> float:
    total, cells, top, bottom, left, right = _survey(table)
    if total < fewest or top >= bottom or left >= right:
        return math.nan
    if cells == 3:
        _fill_empty_corner(table, top, bottom, left, right)
    concordant, discordant = _concordance(table, work[0, 0])
    answers = _sum(down), _sum(across)
    if min(concordant, discordant) == 0 and total == max(answers):
        return math.copysign(LARGEST, concordant - discordant)
    # Kendall's tau is 2θ/π for continuous answers, and Goodman and Kruskal's gamma a little more.
    guess = 1.2 * (concordant - discordant) / (concordant + discordant)
    low, high = -WIDEST, WIDEST
    angle = guess
    reached = 0.0  # the angle that work[0] has been integrated to
    for a in range(len(h)):  # the distribution function at θ = 0
        for b in range(len(k)):
            work[0, a, b] = _sum(down[:a]) * _sum(across[:b]) / (answers[0] * answers[1])
            work[1, a, b] = work[2, a, b] = 0.0
    for _ in range(MOST_STEPS):
        integrate(h, k, reached, angle, work[0])
        slope, curvature = _slopes(table, h, k, angle, work)
        reached = angle
        angle, low, high, is_final = next_angle(angle, slope, curvature, low, high)
        if is_final:
            break
    return math.sin(angle)


@kernel
def _sum(counts: Array) -> float:
    """Loops such as this compile several times faster than NumPy's functions."""
    total = 0.0
    for level in range(len(counts)):
        total += counts[level]
    return total


@kernel
def _survey(table: Array) -> tuple[float, int, int, int, int, int]:
    """The total, the number of cells that are not empty, and their outermost rows and columns."""
    total = 0.0
    top, left = table.shape
    cells = bottom = right = 0
    for a in range(table.shape[0]):
        for b in range(table.shape[1]):
            if table[a, b]:
                total += table[a, b]
                cells += 1
                top, bottom = min(top, a), a
                left, right = min(left, b), max(right, b)
    return total, cells, top, bottom, left, right


@kernel
def _fill_empty_corner(table: Array, a: int, b: int, c: int, d: int) -> None:
    """One empty cell of four would make the estimate ±1, however few answers it was due.

    Half an answer moves there, and the margins stay. The table has three cells that are not empty,
    within the rows a to b and the columns c to d.
    """
    for row in range(a, b + 1):
        for column in range(c, d + 1):
            if table[row, column] and (a < row < b or c < column < d):
                return  # three levels are in use
    half = 0.5 if table[a, c] * table[b, d] == 0 else -0.5
    table[a, c] += half
    table[b, d] += half
    table[a, d] -= half
    table[b, c] -= half


@kernel
def _concordance(table: Array, above: Array) -> tuple[float, float]:
    """The pairs of samples that both variables put in the same order, and in opposite orders."""
    concordant = discordant = 0.0
    width = table.shape[1]
    for b in range(width):
        above[b] = 0.0
    for a in range(len(table)):
        before, after = 0.0, _sum(above[:width])
        for b in range(width):
            after -= above[b]
            concordant += table[a, b] * before
            discordant += table[a, b] * after
            before += above[b]
            above[b] += table[a, b]
    return concordant, discordant


@kernel
def _slopes(table: Array, h: Array, k: Array, angle: float, work: Array) -> tuple[float, float]:
    """The log-likelihood's first two derivatives. work[0] is the distribution function."""
    sine, cosine = math.sin(angle), math.cos(angle)
    for a in range(1, len(h) - 1):
        for b in range(1, len(k) - 1):
            work[1, a, b], work[2, a, b] = derivatives(h[a], k[b], sine, cosine, 0.0)
    slope = curvature = 0.0
    for a in range(len(h) - 1):
        for b in range(len(k) - 1):
            if table[a, b] > 0:
                p, first, second = _across(work[0], a, b), math.nan, math.nan
                if p < _CANCELLED:
                    first, second = tail_ratios(h[a], h[a + 1], k[b], k[b + 1], angle)
                if math.isnan(first):
                    p = max(p, 1e-17)
                    first, second = _across(work[1], a, b) / p, _across(work[2], a, b) / p
                slope += table[a, b] * first
                curvature += table[a, b] * (second - first * first)
    return slope, curvature


@kernel
def _across(corners: Array, a: int, b: int) -> float:
    return float((corners[a + 1, b + 1] - corners[a, b + 1]) - (corners[a + 1, b] - corners[a, b]))
