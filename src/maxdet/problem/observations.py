"""A checked table of samples, together with how it becomes a covariance."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from maxdet.problem import gaps, validation
from maxdet.problem.formed import Formed, Former, check_limit, is_known_definite
from maxdet.problem.frames import names_of, row_labels_of
from maxdet.problem.moments import moments
from maxdet.problem.pairwise import FEWEST_SHARED, line_moments
from maxdet.problem.precomputed import Precomputed
from maxdet.problem.problem import Covariance
from maxdet.problem.ranks import scores
from maxdet.problem.samples import Samples, check_size
from maxdet.problem.types import Data, Values
from maxdet.problem.validation import Names
from maxdet.runtime.errors import InputError
from maxdet.runtime.jit import Array

CORRELATIONS = ("pearson", "spearman", "normal_scores", "polychoric")
MISSING = ("error", "drop", "pairwise")
_NEGLIGIBLE = 1e-100  # of a variance: zero for any purpose but division


@dataclass(frozen=True, eq=False)
class Observations:
    """Every correlation but Pearson's is standardised, whatever was asked.

    Under missing="drop", `values` has the complete rows alone, and rows are numbered among those.
    Under "pairwise" it keeps its NaN, and `n_samples` counts every row.
    """

    values: Values
    names: Names
    correlation: str
    missing: str
    standardize: bool
    assume_centered: bool
    mean: Array  # of each variable, in the data's own units
    variances: Array
    row_labels: Any = None
    former: Former | None = None  # if the matrix has to be formed whole
    filled: Samples | None = None  # for Pearson's with gaps

    @classmethod
    def of(
        cls,
        X: Data,
        *,
        correlation: str = "pearson",
        missing: str = "error",
        standardize: bool = False,
        assume_centered: bool = False,
        names: Names = None,
    ) -> "Observations":
        validation.check_choice(correlation, "correlation", CORRELATIONS)
        validation.check_choice(missing, "missing", MISSING)
        if assume_centered and (correlation != "pearson" or missing == "pairwise"):
            other = (
                f'correlation="{correlation}"' if missing != "pairwise" else 'missing="pairwise"'
            )
            raise InputError(f"assume_centered=True cannot be combined with {other}.")
        names, labels, has_gaps = names or names_of(X), row_labels_of(X), False
        values = validation.real_values(X if missing == "error" else gaps.unmasked(X), "The data")
        check_size(values, assume_centered)
        if missing != "error" and (is_incomplete := gaps.incomplete_rows(values, names)).any():
            has_gaps = missing == "pairwise"
            if not has_gaps:
                values, labels = gaps.complete_rows(values, is_incomplete, labels)
        is_formed = has_gaps or correlation == "polychoric"
        if is_formed:
            check_limit(values.shape, correlation)
        complete = gaps.filled(values, names) if has_gaps else values
        plain = replace(Samples.of(complete, False, assume_centered, names), row_labels=labels)
        former = Former(values, correlation, names) if is_formed else None
        return cls(
            values,
            names,
            correlation,
            missing,
            bool(standardize) or correlation != "pearson",
            bool(assume_centered),
            plain.mean,
            line_moments(former.lines)[1] if former and has_gaps else plain.raw_variances,
            labels,
            former,
            plain if has_gaps and correlation == "pearson" else None,
        )

    @property
    def n(self) -> int:
        return int(self.values.shape[1])

    @property
    def n_samples(self) -> int:
        return int(self.values.shape[0])

    def covariance(self, rows: Array | None = None) -> Covariance:
        """Of these rows, which may repeat. A variable that is constant in them has no covariances.

        Such a variable keeps the variance that it has in the whole table.
        """
        return self._whole if rows is None else self._of_rows(self._checked(rows))

    def held_out(self, test_rows: Array, training_rows: Array) -> Covariance:
        """The second moments of the test rows on the training rows' scale, to score a fit by.

        They are taken about the test rows' own mean, as in scikit-learn; one row has none, and
        takes that of the training rows. Other correlations than Pearson's have no scale, and are
        those of the test rows alone.
        """
        test, training = self._checked(test_rows), self._checked(training_rows)
        if self.former or self.correlation != "pearson":
            return self._held_out_alone(test, training)
        fitted = self._samples(training)
        mean, variances = moments(self.values, self.assume_centered, test)
        if len(test) == 1:
            mean, variances = fitted.mean, variances + (mean - fitted.mean) ** 2
        return replace(
            fitted,
            rows=test,
            mean=mean,
            raw_variances=np.maximum(variances, _NEGLIGIBLE * self.variances),
            standardized=False,
            divisors=fitted.scale,
        )

    def _held_out_alone(self, test: Array, training: Array) -> Covariance:
        if len(test) < FEWEST_SHARED:
            raise InputError(
                f"Ranks, polychoric and pairwise correlations need {FEWEST_SHARED} held-out "
                "samples at least: use fewer folds."
            )
        own = self._of_rows(test)
        if self.correlation != "pearson" or not self.standardize:
            return own
        assert isinstance(own, Formed)
        scale = self._variances_with_gaps(training) ** -0.5
        matrix = own.matrix * np.outer(scale, scale)
        return replace(own, matrix=matrix, raw_variances=matrix.diagonal(), standardized=False)

    @cached_property
    def _whole(self) -> Covariance:
        return self._of_rows(None)

    def _of_rows(self, rows: Array | None) -> Covariance:
        if self.former is None:
            return self._samples(rows)
        matrix, variances = self.former.correlations(rows), np.ones(self.n)
        is_definite = is_known_definite(matrix)
        if self.correlation == "pearson":
            variances = self._variances_with_gaps(rows)
            matrix *= np.outer(np.sqrt(variances), np.sqrt(variances))
        return Formed(
            matrix,
            variances,
            self.standardize,
            self.names,
            self.n_samples if rows is None else len(rows),
            may_be_indefinite=not is_definite,
            filled=self.filled if rows is None else None,
            correlation=self.correlation,
            missing=self.missing,
        )

    def _variances_with_gaps(self, rows: Array | None) -> Array:
        assert self.former
        variances = line_moments(self.former.lines_of(rows))[1]
        return np.where(variances > 0, variances, self.variances)

    def _samples(self, rows: Array | None) -> Samples:
        values, mean, variances = self.values, self.mean, self.variances
        labels = self.row_labels if rows is None else None
        if self.correlation != "pearson":
            values, rows = scores(values, self.correlation, rows), None
        if values is not self.values or rows is not None:
            mean, variances = moments(values, self.assume_centered, rows)
            variances = np.where(variances > 0, variances, self.variances)
        made: dict[str, Any] = {"correlation": self.correlation, "missing": self.missing}
        return Samples(
            values, mean, variances, self.standardize, self.names, rows, row_labels=labels, **made
        )

    def _checked(self, rows: Array) -> Array:
        """In order, which no covariance depends on, and which the loading kernels need."""
        rows = np.asarray(rows)
        if rows.dtype == bool and rows.shape == (self.n_samples,):
            rows = np.flatnonzero(rows)
        if rows.ndim != 1 or not len(rows) or rows.dtype.kind not in "iu":
            raise InputError("A fold or a resample must be a list of row numbers, and not empty.")
        if rows.min() < -self.n_samples or rows.max() >= self.n_samples:
            raise InputError(f"A fold or a resample names a row beyond the {self.n_samples:,}.")
        return np.sort(rows.astype(np.int64) % self.n_samples)


def covariance_of(
    X: Data,
    precomputed: bool,
    standardize: bool,
    assume_centered: bool,
    correlation: str = "pearson",
    missing: str = "error",
) -> Covariance:
    if not precomputed:
        return Observations.of(
            X,
            correlation=correlation,
            missing=missing,
            standardize=standardize,
            assume_centered=assume_centered,
        ).covariance()
    if (correlation, missing) != ("pearson", "error"):
        raise InputError(
            "correlation and missing apply to samples, not to a precomputed covariance."
        )
    return Precomputed.of(X, bool(standardize))
