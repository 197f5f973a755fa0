"""What is to be regressed out of a table, for any of its rows."""

from dataclasses import dataclass

import numpy as np

from maxdet.problem.adjusting.covariates import Covariates
from maxdet.problem.adjusting.regression import Regression, regress
from maxdet.problem.data_options import DataOptions
from maxdet.problem.moments import moments
from maxdet.problem.ranks import scores
from maxdet.problem.types import Values
from maxdet.problem.validation import Names, label
from maxdet.runtime.errors import InputError
from maxdet.runtime.jit import Array


@dataclass(frozen=True, eq=False)
class Adjuster:
    """Normal scores are taken first, so that no increasing map of a variable changes the result.

    Scores of residuals would break ties by the covariates, and so link all variables with ties.
    """

    covariates: Covariates
    n_factors: int
    assume_centered: bool
    takes_scores: bool

    @classmethod
    def of(cls, values: Values, covariates: Covariates, options: DataOptions) -> "Adjuster":
        count, n = values.shape
        spare = count - covariates.rank - (0 if options.assume_centered else 1)
        directions = n if options.transform is None else n - 1  # log-ratios sum to zero
        most = max(min(spare - 2, directions - 1), 0)  # a correlation needs two samples
        if options.n_factors > most:
            raise InputError(
                f"n_factors is {options.n_factors:,}, which leaves nothing to correlate: "
                f"{count:,} samples of {n:,} variables allow {most:,} at most."
            )
        takes_scores = options.correlation == "normal_scores"
        return cls(covariates, options.n_factors, options.assume_centered, takes_scores)

    def fit(self, values: Values, rows: Array | None = None) -> tuple[Regression, Array]:
        """The regression on these rows, and their residuals, both in the units of the values."""
        covariates = self.covariates.of_rows(rows)
        if not self.takes_scores:
            return regress(values, rows, covariates, self.n_factors, self.assume_centered)
        in_units = _scores_in_units(values, rows, rows)
        regression, residuals = regress(in_units, None, covariates, self.n_factors, False)
        return regression._replace(mean=moments(values, False, rows)[0]), residuals

    def apply(self, regression: Regression, values: Values, rows: Array, training: Array) -> Array:
        """The residuals of these rows under the regression on the `training` rows."""
        design = self.covariates.design[rows]
        if not self.takes_scores:
            return regression.residuals(values, design, rows)
        in_units = _scores_in_units(values, rows, training)
        return regression._replace(mean=moments(in_units, False)[0]).residuals(in_units, design)

    def refuse_explained(self, variances: Array, names: Names) -> None:
        """`variances` are those of the residuals."""
        if not (explained := np.flatnonzero(variances == 0)).size:
            return
        others = f" (and {explained.size - 1:,} more)" if explained.size > 1 else ""
        if not self.n_factors:
            cause, advice = "covariates", "leave it out of the data, or out of the covariates"
        elif self.covariates.names:
            cause, advice = "covariates and factors", "leave it out, or use fewer of them"
        else:
            cause, advice = "factors", "leave it out, or lower n_factors"
        raise InputError(
            f"Column {label(explained[0], names)}{others} is wholly explained by the {cause}, "
            f"so nothing of it is left: {advice}."
        )


def _scores_in_units(values: Values, rows: Array | None, reference: Array | None) -> Values:
    """The normal scores of some rows, with the spread that the values have in the reference rows.

    The regression then serves for new samples too, which have no scores.
    """
    found = scores(values, "normal_scores", rows)
    own, wanted = moments(found, False)[1], moments(values, False, reference)[1]
    scale = np.sqrt(np.divide(wanted, own, out=np.zeros(len(own)), where=own > 0))
    if isinstance(found, np.ndarray):
        found *= scale
    else:
        found.data *= np.repeat(scale, np.diff(found.indptr))
    return found
