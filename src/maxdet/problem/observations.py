"""A checked table of samples, together with how it becomes a covariance."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from maxdet.problem import validation
from maxdet.problem.frames import names_of, row_labels_of
from maxdet.problem.moments import moments
from maxdet.problem.precomputed import Precomputed
from maxdet.problem.problem import Covariance
from maxdet.problem.ranks import scores
from maxdet.problem.samples import Samples
from maxdet.problem.types import Data, Values
from maxdet.problem.validation import Names
from maxdet.runtime.errors import InputError
from maxdet.runtime.jit import Array

CORRELATIONS = ("pearson", "spearman", "normal_scores")
MISSING = ("error",)
_NEGLIGIBLE = 1e-100  # of a variance: zero for any purpose but division


@dataclass(frozen=True, eq=False)
class Observations:
    """Every correlation but Pearson's is standardised, whatever was asked."""

    values: Values
    names: Names
    correlation: str
    missing: str
    standardize: bool
    assume_centered: bool
    mean: Array  # of each variable, in the data's own units
    variances: Array
    row_labels: Any = None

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
        if assume_centered and correlation != "pearson":
            raise InputError(
                f'assume_centered=True has no meaning for correlation="{correlation}".'
            )
        names, labels = names or names_of(X), row_labels_of(X)
        plain = Samples.of(X, False, assume_centered, names)
        choices = correlation, missing, bool(standardize) or correlation != "pearson"
        measured = plain.mean, plain.raw_variances
        return cls(plain.data, names, *choices, bool(assume_centered), *measured, labels)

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
        if self.correlation != "pearson":
            if len(test) < 3:
                raise InputError(
                    f'correlation="{self.correlation}" needs 3 held-out samples at least: '
                    "use fewer folds."
                )
            return self._of_rows(test)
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

    @cached_property
    def _whole(self) -> Covariance:
        return self._of_rows(None)

    def _of_rows(self, rows: Array | None) -> Covariance:
        return self._samples(rows)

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
