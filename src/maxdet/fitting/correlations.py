"""The correlation matrix that a fit would use, for looking at."""

import numpy as np

from maxdet.problem import validation
from maxdet.problem.observations import CORRELATIONS, Observations
from maxdet.problem.types import Data
from maxdet.runtime.jit import Array
from maxdet.runtime.memory import require_memory
from maxdet.runtime.threads import blas_within_quota


def correlation_matrix(X: Data, kind: str = "pearson", missing: str = "error") -> Array:
    """The dense correlation matrix of the samples X, in the order of their columns.

    It is never repaired, so it need not be positive semidefinite.

    Parameters
    ----------
    kind, missing
        As `correlation` and `missing` are for `threshold`.
    """
    validation.check_choice(kind, "kind", CORRELATIONS)
    table = Observations.of(X, correlation=kind, missing=missing, standardize=True)
    what = f"The correlation matrix of {table.n:,} variables"
    require_memory(10.0 * table.n**2, what, "`threshold` gives its largest entries")
    with blas_within_quota():
        return table.covariance().correlations(np.arange(table.n))
