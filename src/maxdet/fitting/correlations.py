"""The correlation matrix that a fit would use, for looking at."""

from typing import Any

import numpy as np

from maxdet.problem import validation
from maxdet.problem.building import observe
from maxdet.problem.data_options import CORRELATIONS
from maxdet.problem.parameters import with_shared_parameters
from maxdet.problem.types import Data
from maxdet.runtime.jit import Array
from maxdet.runtime.memory import require_memory
from maxdet.runtime.threads import blas_within_quota


@with_shared_parameters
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
    kind : {"pearson", "spearman", "normal_scores", "polychoric"}
        Pearson's; 2 sin(πr/6) of the rank correlation r; that of Φ⁻¹(rank / (N + 1)); or that of
        the normal variables behind ordinal answers of 7 levels or fewer.
    {shared}

    Examples
    --------
    >>> import maxdet, numpy as np
    >>> rng = np.random.default_rng(0)
    >>> age = rng.normal(size=20_000)
    >>> X = rng.normal(size=(20_000, 2)) + age[:, None]
    >>> print(maxdet.correlation_matrix(X)[0, 1].round(1))
    0.5
    >>> print(abs(maxdet.correlation_matrix(X, covariates=age)[0, 1]).round(1))
    0.0
    """
    validation.check_choice(kind, "kind", CORRELATIONS)
    table = observe(X, locals() | {"correlation": kind, "standardize": True})
    what = f"The correlation matrix of {table.n:,} variables"
    require_memory(10.0 * table.n**2, what, "`threshold` gives its largest entries")
    with blas_within_quota():
        return table.covariance().correlations(np.arange(table.n))
