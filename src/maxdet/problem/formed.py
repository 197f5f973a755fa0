"""The correlations that are no product of samples, and so have to be formed whole."""

import warnings
from dataclasses import dataclass, field

import numpy as np
from scipy.linalg import lapack

from maxdet.problem import pairwise, validation
from maxdet.problem.ordinal.angles import LARGEST
from maxdet.problem.ordinal.marks import MOST_LEVELS
from maxdet.problem.ordinal.mixed import Mixed
from maxdet.problem.precomputed import Precomputed
from maxdet.problem.samples import Samples
from maxdet.problem.types import Values
from maxdet.problem.validation import Names, counted, label
from maxdet.runtime.errors import InputError, TooLargeError
from maxdet.runtime.jit import Array
from maxdet.runtime.memory import require_memory

MOST_VARIABLES = 5000
_WORTH_FACTORING = 500  # variables: up to here a proof of definiteness costs next to nothing


@dataclass(frozen=True, eq=False)
class Formed(Precomputed):
    filled: Samples | None = field(default=None, repr=False)  # gaps at the mean, to find outliers


def check_limit(shape: tuple[int, ...], correlation: str) -> None:
    count, n = shape
    what, other = 'missing="pairwise"', 'missing="drop"'
    if correlation == "polychoric":
        what, other = 'correlation="polychoric"', 'correlation="spearman"'
    if n > MOST_VARIABLES:
        raise TooLargeError(
            f"{what} forms the whole matrix, and is limited to {MOST_VARIABLES:,} variables; the "
            f"data has {n:,}. Keep fewer, or use {other}, which has no limit."
        )
    require_memory(48.0 * n * (n + count), f"{what} for {n:,} variables", f"use {other}")


class Former:
    """Forms the correlation matrix of any rows of one table."""

    def __init__(self, values: Values, correlation: str, names: Names) -> None:
        self.lines = np.ascontiguousarray(validation.dense(values).T, np.float64)
        self.correlation, self.names = correlation, names
        self.mixed = Mixed.of(self.lines) if correlation == "polychoric" else None

    def lines_of(self, rows: Array | None) -> Array:
        return self.lines if rows is None else self.lines.take(rows, axis=1)

    def correlations(self, rows: Array | None) -> Array:
        """A pair with no correlation is an error in the whole table, and zero in a resample."""
        if self.mixed:
            matrix = self.mixed.correlations(rows)
        elif self.correlation == "pearson":
            matrix = pairwise.pearson(self.lines_of(rows))
        else:
            matrix = pairwise.of_ranks(self.lines_of(rows), self.correlation)
        np.fill_diagonal(matrix, 1.0)
        is_undefined = np.isnan(matrix)
        if rows is None:
            self._refuse(is_undefined)
            self._warn(matrix)
        matrix[is_undefined] = 0.0
        return matrix

    def _refuse(self, is_undefined: Array) -> None:
        if not is_undefined.any():
            return
        i, j, pair = self._first(is_undefined)
        count = int((~np.isnan(self.lines[[i, j]]).any(axis=0)).sum())
        cause = f"share {counted(count, 'row')}, and a correlation needs {pairwise.FEWEST_SHARED}"
        if count >= pairwise.FEWEST_SHARED:
            cause = f"share {count:,} rows, in which one of them is constant"
        raise InputError(f"{pair} {cause}: leave out one of the two.")

    def _warn(self, matrix: Array) -> None:
        if not self.mixed:
            return
        is_ordinal = self.mixed.is_ordinal
        if not is_ordinal.any():
            warnings.warn(
                f"No variable has {MOST_LEVELS} levels or fewer, so none is taken as ordinal, and "
                'these correlations are Pearson\'s. correlation="spearman" suits longer scales.',
                stacklevel=2,
            )
        is_perfect = (np.abs(matrix) > LARGEST - 1e-9) & (is_ordinal | is_ordinal[:, None])
        np.fill_diagonal(is_perfect, False)
        if is_perfect.any():
            warnings.warn(
                f"{self._first(is_perfect)[2]} are perfectly associated, so their correlation is "
                f"set to ±{LARGEST}. A duplicate or a rarely chosen answer does this: leave out "
                'one of the two, or use correlation="spearman".',
                stacklevel=2,
            )

    def _first(self, marked: Array) -> tuple[int, int, str]:
        i, j = divmod(int(marked.argmax()), len(marked))
        more = int(marked.sum()) // 2 - 1
        others = f" (and {counted(more, 'more pair')})" if more > 0 else ""
        return i, j, f"Columns {label(i, self.names)} and {label(j, self.names)}{others}"


def is_known_definite(matrix: Array) -> bool:
    return len(matrix) <= _WORTH_FACTORING and lapack.dpotrf(matrix, clean=False)[1] == 0
