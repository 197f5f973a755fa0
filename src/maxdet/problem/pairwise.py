"""Correlating each pair of variables over the rows that have both.

`lines` has one variable a row, and NaN where a value is missing. A pair's correlation is NaN if it
has too few shared rows, or if one of the two is constant in them. The diagonal means nothing.
"""

import math

import numpy as np

from maxdet.problem.ranks import score_in_order, score_table
from maxdet.runtime.jit import Array, kernel, summing_kernel
from maxdet.runtime.threads import spans, thread_map

FEWEST_SHARED = 3  # two points always lie on a line
_STRIP = 256
_CANCELLED = 1e-4  # of a sum of squares: a smaller spread is summed again, about its own mean
_TASK = 5_000_000  # values ranked: a few hundredths of a second


def line_moments(lines: Array) -> tuple[Array, Array]:
    """The mean and the variance of the values that each variable has; exactly zero if constant."""
    is_present = ~np.isnan(lines)
    first = lines[np.arange(len(lines)), is_present.argmax(axis=1)]
    count = is_present.sum(axis=1)
    moved = np.where(is_present, lines - first[:, None], 0.0)
    offset = moved.sum(axis=1) / np.maximum(count, 1)
    moved -= offset[:, None]
    moved[~is_present] = 0.0
    return first + offset, np.einsum("ij,ij->i", moved, moved) / np.maximum(count, 1)


def standardized(lines: Array) -> Array:
    mean, variances = line_moments(lines)
    return (lines - mean[:, None]) / np.sqrt(np.where(variances > 0, variances, 1.0))[:, None]


def pearson(lines: Array) -> Array:
    present = np.where(np.isnan(lines), 0.0, 1.0)
    z = np.nan_to_num(standardized(lines), copy=False)
    squares = z * z
    matrix = np.empty((len(lines),) * 2)
    for start, stop in spans(len(lines), _STRIP):
        own, later = slice(start, stop), slice(start, None)
        count = present[own] @ present[later].T
        sums = z[own] @ present[later].T, present[own] @ z[later].T
        totals = squares[own] @ present[later].T, present[own] @ squares[later].T
        with np.errstate(all="ignore"):
            left, right = (total - s * s / count for total, s in zip(totals, sums, strict=True))
            block = (z[own] @ z[later].T - sums[0] * sums[1] / count) / np.sqrt(left * right)
        is_sure = (left > _CANCELLED * totals[0]) & (right > _CANCELLED * totals[1])
        rows, columns = np.nonzero(~is_sure & (count >= FEWEST_SHARED))
        block[rows, columns] = _one_by_one(lines, rows + start, columns + start)
        block[count < FEWEST_SHARED] = np.nan
        matrix[own, later] = np.clip(block, -1, 1)
    return _mirrored(matrix)


def of_ranks(lines: Array, kind: str) -> Array:
    """Each pair is ranked anew among its shared rows. For "spearman" the result is mapped."""
    present = np.where(np.isnan(lines), 0.0, 1.0)
    rows, columns = (index.astype(np.int32) for index in np.triu_indices(len(lines), 1))
    shared = (present @ present.T)[rows, columns].astype(np.int64)
    orders = lines.argsort(axis=1)
    matrix = np.full((len(lines),) * 2, np.nan)
    # Pairs with equally many rows share a table of scores.
    by_count = np.argsort(shared, kind="stable")
    groups = np.split(by_count, np.flatnonzero(np.diff(shared[by_count])) + 1)
    tasks = [
        group[slice(*span)]
        for group in groups
        if len(group) and shared[group[0]] >= FEWEST_SHARED
        for span in spans(len(group), 1 + _TASK // lines.shape[1])
    ]

    def fill(own: Array) -> None:
        table = score_table(kind, int(shared[own[0]]))
        matrix[rows[own], columns[own]] = _ranked(lines, orders, rows[own], columns[own], table)

    list(thread_map(fill, tasks, work=10.0 * len(rows) * lines.shape[1]))
    return _mirrored(2 * np.sin(np.pi / 6 * matrix) if kind == "spearman" else matrix)


def _mirrored(matrix: Array) -> Array:
    return np.where(np.tri(len(matrix), dtype=bool), matrix.T, matrix)


@kernel
def _one_by_one(lines: Array, rows: Array, columns: Array) -> Array:
    out = np.empty(len(rows))
    for pair in range(len(rows)):
        out[pair] = _correlation(lines[rows[pair]], lines[columns[pair]])
    return out


@kernel
def _ranked(lines: Array, orders: Array, rows: Array, columns: Array, table: Array) -> Array:
    out = np.empty(len(rows))
    scores = np.empty((2, lines.shape[1]))
    shared = np.empty(lines.shape[1], np.int64)
    for pair in range(len(rows)):
        scores[:] = math.nan
        for side in range(2):
            own, other = (columns[pair], rows[pair]) if side else (rows[pair], columns[pair])
            values, others = lines[own], lines[other]
            count = 0
            for sample in orders[own]:
                shared[count] = sample
                count += 1 if not (math.isnan(values[sample]) | math.isnan(others[sample])) else 0
            score_in_order(values, shared[:count], np.int64(0), table, scores[side])
        out[pair] = _correlation(scores[0], scores[1])
    return out


@summing_kernel
def _correlation(x: Array, y: Array) -> float:
    """Over the rows that have both. Values are taken from the first, so a constant is all zero."""
    first = 0
    while math.isnan(x[first]) or math.isnan(y[first]):
        first += 1
    x0, y0 = x[first], y[first]
    count = sum_x = sum_y = xx = yy = xy = 0.0
    for k in range(len(x)):
        is_shared = (x[k] == x[k]) & (y[k] == y[k])
        a, b = (x[k] - x0, y[k] - y0) if is_shared else (0.0, 0.0)
        count += 1 if is_shared else 0
        sum_x, sum_y = sum_x + a, sum_y + b
        xx, yy, xy = xx + a * a, yy + b * b, xy + a * b
    size = math.sqrt(xx - sum_x**2 / count) * math.sqrt(yy - sum_y**2 / count)
    return (xy - sum_x * sum_y / count) / size if size > 0 else math.nan
