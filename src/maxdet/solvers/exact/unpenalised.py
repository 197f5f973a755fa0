"""alpha = 0 with no prior: the plain inverse, if there is one."""

import numpy as np
from scipy import linalg, sparse

from maxdet.runtime.errors import InfeasibleError
from maxdet.runtime.memory import require_memory
from maxdet.screening.screen import Covariance

_SINGULAR = 1e-12  # of the largest eigenvalue: below this the inverse is mostly rounding error
_BYTES_PER_ENTRY = 200.0  # the solve that follows holds every pair in a pattern


def plain_inverse(covariance: Covariance) -> sparse.csr_array:
    count, n = covariance.n_samples, covariance.n
    if count is not None and count < n:
        raise InfeasibleError(
            f"With alpha = 0 there is no optimum: {count:,} samples of {n:,} variables have a "
            "singular covariance. Raise alpha."
        )
    require_memory(_BYTES_PER_ENTRY * n**2, f"A dense inverse of {n:,} variables", "raise alpha")
    values, vectors = linalg.eigh(covariance.correlations(np.arange(n)))
    vectors /= np.sqrt(covariance.variances)[:, None]
    if values[0] <= _SINGULAR * values[-1]:
        raise InfeasibleError(
            "With alpha = 0 there is no optimum: the correlation matrix is not positive definite "
            f"(it has the eigenvalue {values[0]:.3g}). Raise alpha.",
            ray=sparse.csr_array(np.outer(vectors[:, 0], vectors[:, 0])),
        )
    inverse = (vectors / values) @ vectors.T
    return sparse.csr_array((inverse + inverse.T) / 2)
