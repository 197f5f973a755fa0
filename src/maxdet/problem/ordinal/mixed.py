"""The correlation matrix of a table in which some variables, or all, are ordinal."""

from typing import NamedTuple

import numpy as np

from maxdet.problem.ordinal.angles import UNBOUNDED
from maxdet.problem.ordinal.marks import ABSENT, MOST_LEVELS, mark
from maxdet.problem.ordinal.polychoric import polychoric_rows
from maxdet.problem.ordinal.polyserial import polyserial_row
from maxdet.problem.pairwise import FEWEST_SHARED, pearson, standardized
from maxdet.runtime.jit import Array
from maxdet.runtime.threads import spans, thread_map

_PER_TABLE = 400  # a table's search costs about as much as counting this many words of marks
_TASK = 2_000_000  # words: a few hundredths of a second


class Mixed(NamedTuple):
    """One variable a row. Which are ordinal is settled once, on the whole table."""

    is_ordinal: Array
    codes: Array  # the ordinal variables' levels, from zero
    others: Array

    @classmethod
    def of(cls, lines: Array) -> "Mixed":
        is_ordinal = np.zeros(len(lines), bool)
        codes = []
        for v, line in enumerate(lines):
            is_absent = np.isnan(line)
            if len(levels := np.unique(line[~is_absent])) <= MOST_LEVELS:
                is_ordinal[v] = True
                codes.append(
                    np.where(is_absent, ABSENT, levels.searchsorted(line)).astype(np.uint8)
                )
        return cls(
            is_ordinal, np.array(codes, np.uint8).reshape(-1, lines.shape[1]), lines[~is_ordinal]
        )

    def correlations(self, rows: Array | None) -> Array:
        """Polychoric, polyserial or Pearson, as a pair has two ordinal variables, one or none."""
        codes, others = self.codes, self.others
        if rows is not None:
            codes, others = codes.take(rows, axis=1), others.take(rows, axis=1)
        marks, counts = mark(codes)
        cuts = _thresholds(counts)
        among = _polychoric(marks, counts, cuts)
        if not len(others):
            return among
        ordinal = self.is_ordinal
        matrix = np.empty((len(ordinal),) * 2)
        lines = standardized(others)
        between = np.empty((len(others), len(codes)))

        def fill(v: int) -> None:
            polyserial_row(lines[v], codes, cuts, FEWEST_SHARED, between[v])

        list(thread_map(fill, range(len(lines)), work=200.0 * len(lines) * codes.size))
        matrix[np.ix_(ordinal, ordinal)] = among
        matrix[np.ix_(~ordinal, ~ordinal)] = pearson(others)
        matrix[np.ix_(~ordinal, ordinal)], matrix[np.ix_(ordinal, ~ordinal)] = between, between.T
        return matrix


def _thresholds(counts: Array) -> Array:
    """The normal quantiles between each variable's levels, from its answers per level."""
    from scipy.special import ndtri

    below = counts.cumsum(axis=1) - counts
    return np.asarray(np.clip(ndtri(below / np.maximum(below[:, -1:], 1)), -UNBOUNDED, UNBOUNDED))


def _polychoric(marks: Array, counts: Array, cuts: Array) -> Array:
    n, _, words = marks.shape
    lower = np.zeros((n, n))
    per_row = max(n, 1) * (words + _PER_TABLE)

    def fill(span: tuple[int, int]) -> None:
        polychoric_rows(marks, counts, cuts, span[0], FEWEST_SHARED, lower[slice(*span)])

    list(thread_map(fill, spans(n, _TASK // per_row)))
    return lower + lower.T
