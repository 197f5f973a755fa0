"""A checked table of samples, together with how it becomes a covariance."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from maxdet.problem import gaps, validation
from maxdet.problem.adjusting.adjuster import Adjuster
from maxdet.problem.adjusting.covariates import Covariates, matched_table, rows_with_gaps
from maxdet.problem.adjusting.log_ratios import log_ratios, warn_of_unlikely_counts
from maxdet.problem.adjusting.regression import Regression
from maxdet.problem.covariance import Adjustments
from maxdet.problem.data_options import DataOptions
from maxdet.problem.formed import Formed, Former, check_limit, is_known_definite
from maxdet.problem.frames import names_of, row_labels_of
from maxdet.problem.moments import WAYS_FORWARD, moments
from maxdet.problem.pairwise import FEWEST_SHARED, line_moments
from maxdet.problem.problem import Covariance
from maxdet.problem.ranks import scores
from maxdet.problem.samples import Samples, check_size, fingerprint
from maxdet.problem.types import Data, Values
from maxdet.problem.validation import Names
from maxdet.runtime.errors import InputError
from maxdet.runtime.jit import Array

_NEGLIGIBLE = 1e-100  # of a variance: zero for any purpose but division


@dataclass(frozen=True, eq=False)
class Observations:
    """Every correlation but Pearson's is standardised, whatever was asked.

    Under missing="drop", `values` has the complete rows alone, and rows are numbered among those.
    Under "pairwise" it keeps its NaN, and `n_samples` counts every row. The `transform` looks at
    one sample at a time, so `values` has had it. Ranks and regression depend on the other samples,
    and are done anew for any rows.
    """

    values: Values
    names: Names
    correlation: str
    missing: str
    standardize: bool
    assume_centered: bool
    mean: Array  # of each variable, in the units of `values`
    variances: Array  # likewise, and of the residuals if anything is regressed out
    row_labels: Any = None
    kept: Array | None = None  # which of the user's rows these are, if some were dropped
    transform: str | None = None
    former: Former | None = None  # if the matrix has to be formed whole
    filled: Samples | None = None  # for Pearson's with gaps
    adjuster: Adjuster | None = None  # if anything is regressed out
    regression: Regression | None = None  # its fit to all the rows

    @classmethod
    def of(cls, X: Data, *, names: Names = None, **options: Any) -> "Observations":
        """The keywords are the fields of `DataOptions`."""
        return cls.under(DataOptions(**options), X, names)

    @classmethod
    def under(cls, options: DataOptions, X: Data, names: Names = None) -> "Observations":
        names = names or names_of(X)
        values, covariates, labels, kept = _usable_rows(X, options, names)
        if options.transform == "clr":
            validation.check_finite(values, "The data", names, WAYS_FORWARD)
            counts = values
            values = log_ratios(counts, names)
            warn_of_unlikely_counts(counts, names)
        has_gaps = options.missing == "pairwise" and gaps.incomplete_rows(values, names).any()
        is_formed = has_gaps or options.correlation == "polychoric"
        if is_formed:
            check_limit(values.shape, options.correlation)
        complete = gaps.filled(values, names) if has_gaps else values
        plain = Samples.of(complete, False, options.assume_centered, names)
        plain = replace(plain, row_labels=labels)
        former = Former(values, options.correlation, names) if is_formed else None
        observations = cls(
            values,
            names,
            options.correlation,
            options.missing,
            options.standardize or options.correlation != "pearson",
            options.assume_centered,
            plain.mean,
            line_moments(former.lines)[1] if former and has_gaps else plain.raw_variances,
            row_labels=labels,
            kept=kept,
            transform=options.transform,
            former=former,
            filled=plain if has_gaps and options.correlation == "pearson" else None,
        )
        if covariates.names or options.n_factors:
            return observations._adjusted_by(Adjuster.of(values, covariates, options))
        return observations

    def _adjusted_by(self, adjuster: Adjuster) -> "Observations":
        regression, residuals = adjuster.fit(self.values)
        mean, variances = moments(residuals, self.assume_centered)
        adjuster.refuse_explained(variances, self.names)
        adjusted = replace(self, variances=variances, adjuster=adjuster, regression=regression)
        vars(adjusted)["_whole"] = adjusted._as_samples(
            residuals, mean, variances, regression, row_labels=self.row_labels
        )
        return adjusted

    def __getstate__(self) -> dict[str, Any]:
        """Workers make covariances of their own rows, and need not be sent that of all."""
        return {name: value for name, value in vars(self).items() if name != "_whole"}

    def adjustment_fingerprint(self) -> tuple[object, ...]:
        """What a resample depends on beyond `values` and the released options; often nothing."""
        if self.adjuster is None:
            return ()
        design = self.adjuster.covariates.design
        return (fingerprint(design) if design.size else None, self.adjuster.n_factors)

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
        those of the test rows alone. What is regressed out is what the training rows predict.
        """
        test, training = self._checked(test_rows), self._checked(training_rows)
        if self.former or self.correlation != "pearson":
            return self._held_out_alone(test, training)
        fitted, regression = self._samples(training)
        values = self.values
        rows: Array | None = test
        if self.adjuster and regression:
            values = self.adjuster.apply(regression, values, test, training)
            rows = None
        mean, variances = moments(values, self.assume_centered, rows)
        if len(test) == 1:
            variances = variances + (mean - fitted.mean) ** 2
            mean = fitted.mean
        return replace(
            fitted,
            data=values,
            rows=rows,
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
        if self.adjuster:
            regression = self.adjuster.fit(self.values, training)[0]
            residuals = self.adjuster.apply(regression, self.values, test, training)
            return self._as_samples(residuals, *self._moments(residuals), regression)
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
            return self._samples(rows)[0]
        matrix = self.former.correlations(rows)
        variances = np.ones(self.n)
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
            scales=self._scales(variances),
        )

    def _variances_with_gaps(self, rows: Array | None) -> Array:
        assert self.former
        variances = line_moments(self.former.lines_of(rows))[1]
        return np.where(variances > 0, variances, self.variances)

    def _samples(self, rows: Array | None) -> tuple[Samples, Regression | None]:
        labels = self.row_labels if rows is None else None
        values = self.values
        regression = None
        if self.adjuster:
            regression, values = self.adjuster.fit(values, rows)
            rows = None
        elif self.correlation != "pearson":
            values = scores(values, self.correlation, rows)
            rows = None
        is_whole = values is self.values and rows is None
        mean, variances = (self.mean, self.variances) if is_whole else self._moments(values, rows)
        samples = self._as_samples(values, mean, variances, regression, rows, labels)
        return samples, regression

    def _moments(self, values: Values, rows: Array | None = None) -> tuple[Array, Array]:
        mean, variances = moments(values, self.assume_centered, rows)
        return mean, np.where(variances > 0, variances, self.variances)

    def _as_samples(
        self,
        values: Values,
        mean: Array,
        variances: Array,
        regression: Regression | None,
        rows: Array | None = None,
        row_labels: Any = None,
    ) -> Samples:
        adjustments = Adjustments(self.transform)
        if self.adjuster and regression:
            names = self.adjuster.covariates.names
            n_factors = self.adjuster.n_factors
            adjustments = Adjustments(self.transform, names, n_factors, regression.rank + n_factors)
        return Samples(
            values,
            mean,
            variances,
            self.standardize,
            self.names,
            rows,
            row_labels=row_labels,
            correlation=self.correlation,
            missing=self.missing,
            assume_centered=self.assume_centered,
            adjustments=adjustments,
            scales=self._scales(variances),
        )

    def _scales(self, variances: Array) -> Array | None:
        return np.sqrt(variances) if self.standardize and self.correlation == "pearson" else None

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


def _usable_rows(
    X: Data, options: DataOptions, names: Names
) -> tuple[Values, Covariates, Any, Array | None]:
    """The samples, their covariates and their labels; and which rows they are, if not all."""
    labels = row_labels_of(X)
    may_miss = options.missing != "error"
    values = validation.real_values(gaps.unmasked(X) if may_miss else X, "The data")
    check_size(values, options.assume_centered)
    is_incomplete = np.zeros(values.shape[0], bool)
    if options.missing == "drop":
        is_incomplete = gaps.incomplete_rows(values, names)
    table = None
    if options.covariates is not None:
        table = matched_table(options.covariates, labels, values.shape[0])
        is_incomplete |= rows_with_gaps(table, labels, may_miss)
    kept = None
    if is_incomplete.any():
        kept = ~is_incomplete
        values, labels = gaps.complete_rows(values, is_incomplete, labels)
    if table is None or table.empty:
        return values, Covariates.none(values.shape[0]), labels, kept
    return values, Covariates.of(table[~is_incomplete]), labels, kept
