"""What both kinds of covariance share: their scale, their diagonal, and how they were made."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Self

import numpy as np

from maxdet.runtime.jit import Array


@dataclass(frozen=True)
class Adjustments:
    """What was done to the samples before their covariance was taken."""

    transform: str | None = None
    covariates: tuple[str, ...] | None = None  # their names
    n_factors: int = 0
    n_regressors: int = 0  # the covariates' rank and the factors, but not the mean


@dataclass(frozen=True, eq=False, kw_only=True)
class BaseCovariance:
    """`variances` is the diagonal of C. It includes the `ridge`, and `entries` does not."""

    correlation: str = "pearson"
    missing: str = "error"
    assume_centered: bool = False
    adjustments: Adjustments = Adjustments()
    scales: Array | None = None  # what standardising divided by; ranks and polychorics have none
    ridge: Array | None = None  # the penalty on the diagonal

    if TYPE_CHECKING:

        @property
        def n_samples(self) -> int | None: ...

    @property
    def degrees_of_freedom(self) -> int | None:
        """The samples, less one for the mean and for each regressor. None if C was given."""
        if self.n_samples is None:
            return None
        left = self.n_samples - self.adjustments.n_regressors
        return left if self.assume_centered else left - 1

    @property
    def plain_variances(self) -> Array:
        """The diagonal without the ridge."""
        raise NotImplementedError

    @cached_property
    def variances(self) -> Array:
        return self.plain_variances if self.ridge is None else self.plain_variances + self.ridge

    def with_ridge(self, ridge: Array | None) -> Self:
        """This ridge in place of the present one."""
        return self if ridge is self.ridge else replace(self, ridge=ridge)

    def _with_diagonal(self, block: Array, rows: Array, columns: Array) -> Array:
        """Turn a block of plain correlations, in place, into those of C, whose diagonal is one."""
        if self.ridge is not None:
            shrinkage = np.sqrt(self.plain_variances / self.variances).astype(block.dtype)
            block *= shrinkage[rows, None]
            block *= shrinkage[columns]
        if rows is columns:
            np.fill_diagonal(block, 1.0)
        else:
            is_column = np.zeros(len(self.variances), bool)
            is_column[columns] = True
            shared = np.flatnonzero(is_column[rows])
            same_row, same_column = np.nonzero(rows[shared, None] == columns)
            block[shared[same_row], same_column] = 1.0
        return block
