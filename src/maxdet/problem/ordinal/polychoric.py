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
            if table.sum() < fewest:
                out[i - start, j] = math.nan
            else:
                h, k = cuts[i, : height + 1], cuts[j, : width + 1]
                out[i - start, j] = _of_table(table, counts[i], counts[j], h, k, work)


@kernel
def _levels(counts: Array) -> int:
    levels = MOST_LEVELS
    while levels > 1 and not counts[levels - 1]:
        levels -= 1
    return levels


@kernel
def _of_table(table: Array, down: Array, across: Array, h: Array, k: Array, work: Array) -> float:
    rows, columns = np.flatnonzero(table.sum(1)), np.flatnonzero(table.sum(0))
    if min(len(rows), len(columns)) < 2:
        return math.nan
    if len(rows) == len(columns) == 2 and np.count_nonzero(table) == 3:
        _fill_empty_cell(table, rows, columns)
    concordant, discordant = _concordance(table)
    total, answers = table.sum(), (down.sum(), across.sum())
    if min(concordant, discordant) == 0 and total == max(answers):
        return math.copysign(LARGEST, concordant - discordant)
    # Kendall's tau is 2θ/π for continuous answers, and Goodman and Kruskal's gamma a little more.
    guess = 1.2 * (concordant - discordant) / (concordant + discordant)
    low, high = -WIDEST, WIDEST
    angle = guess
    reached = 0.0  # the angle that work[0] has been integrated to
    work[:] = 0.0
    for a in range(len(h) - 1):  # the distribution function at θ = 0
        for b in range(len(k) - 1):
            below = down[: a + 1].sum() * across[: b + 1].sum()
            work[0, a + 1, b + 1] = below / (answers[0] * answers[1])
    for _ in range(MOST_STEPS):
        integrate(h, k, reached, angle, work[0])
        slope, curvature = _slopes(table, h, k, angle, work)
        reached = angle
        angle, low, high, is_final = next_angle(angle, slope, curvature, low, high)
        if is_final:
            break
    return math.sin(angle)


@kernel
def _fill_empty_cell(table: Array, rows: Array, columns: Array) -> None:
    """One empty cell of four would make the estimate ±1, however few answers it was due.

    Half an answer moves there, and the margins stay.
    """
    a, b, c, d = rows[0], rows[1], columns[0], columns[1]
    half = 0.5 if table[a, c] * table[b, d] == 0 else -0.5
    table[a, c] += half
    table[b, d] += half
    table[a, d] -= half
    table[b, c] -= half


@kernel
def _concordance(table: Array) -> tuple[float, float]:
    """The pairs of samples that both variables put in the same order, and in opposite orders."""
    concordant = discordant = 0.0
    above = np.zeros(table.shape[1])
    for a in range(len(table)):
        before, after = 0.0, above.sum()
        for b in range(len(above)):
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
