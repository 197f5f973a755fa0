"""How likely samples are under a Gaussian with a given precision."""

import math

import numpy as np
from scipy import sparse

from maxdet.problem import validation
from maxdet.problem.types import Values
from maxdet.runtime.jit import Array
from maxdet.runtime.threads import spans

_BLOCK_VALUES = 4_000_000
_DENSE_SHARE = 0.05  # of the entries: past this BLAS beats a sparse product


def squared_distances(
    data: Values, location: Array, scale: Array, precision: Array | sparse.csr_array
) -> Array:
    """zᵀ X z for each sample, where z = (sample - location) / scale."""
    if (
        not isinstance(precision, np.ndarray)
        and precision.nnz > _DENSE_SHARE * precision.shape[0] ** 2
    ):
        precision = precision.toarray()
    distances = np.empty(data.shape[0])
    for span in spans(data.shape[0], _BLOCK_VALUES // data.shape[1]):
        z = ((validation.dense(data[slice(*span)]) - location) / scale).T
        distances[slice(*span)] = np.einsum("ij,ij->j", z, precision @ z)
    return distances


def log_likelihood(
    data: Values, location: Array, scale: Array, precision: Array | sparse.csr_array, logdet: float
) -> float:
    """The mean over the samples, in the data's own units."""
    constant = data.shape[1] * math.log(2 * math.pi) + 2 * float(np.log(scale).sum())
    return (
        logdet - float(squared_distances(data, location, scale, precision).mean()) - constant
    ) / 2
