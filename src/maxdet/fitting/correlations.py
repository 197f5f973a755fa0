"""The correlation matrix that a fit would use, for looking at."""

from typing import Any

import numpy as np

from maxdet.problem import validation
from maxdet.problem.building import observe
from maxdet.problem.data_options import CORRELATIONS
from maxdet.problem.types import Data
from maxdet.runtime.jit import Array
from maxdet.runtime.memory import require_memory
from maxdet.runtime.threads import blas_within_quota


def correlation_matrix(
    X: Data,
    kind: str = "pearson",
    missing: str = "error",
    *,
    transform: str | None = None,
    covariates: Any = None,
    n_factors: int = 0,
) -> Array:
    """The dense correlation matrix of the samples X, in the order of their columns.

    It is never repaired, so it need not be positive semidefinite.

    Parameters
    ----------
    kind, missing
        As `correlation` and `missing` are for `threshold`.
    """
    validation.check_choice(kind, "kind", CORRELATIONS)
    table = observe(X, locals() | {"correlation": kind, "standardize": True})
    what = f"The correlation matrix of {table.n:,} variables"
    require_memory(10.0 * table.n**2, what, "`threshold` gives its largest entries")
    with blas_within_quota():
        return table.covariance().correlations(np.arange(table.n))
