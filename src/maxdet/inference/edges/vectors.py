"""The variables as unit vectors, whose inner products are their correlations."""

import tempfile
from dataclasses import dataclass

import numpy as np
from scipy import linalg, sparse

from maxdet.problem.precomputed import Precomputed
from maxdet.problem.samples import Samples
from maxdet.problem.validation import Names
from maxdet.runtime.errors import InputError
from maxdet.runtime.jit import Array
from maxdet.runtime.memory import fits, require_memory
from maxdet.runtime.threads import spans, thread_map

_BLOCK_VALUES = 250_000
_ROUNDING = 1e-4  # what printing a correlation to four decimals may do to it
_MOST_EXCESS = 0.01  # of the trace: what rounding may put beyond the rank, or below zero


@dataclass(frozen=True, eq=False)
class UnitVectors:
    """A float32 row for each variable. Sums over them are taken in float64."""

    rows: Array
    degrees_of_freedom: int
    names: Names
    n_samples: int  # the leading columns that are real samples; none for a given covariance
    n_constraints: int = 0  # the dimensions that log-ratios and factors took from the variables

    @property
    def n(self) -> int:
        return len(self.rows)


def vectors_of_samples(samples: Samples, memory_limit: float | None) -> UnitVectors:
    rows = empty_rows(samples.n, samples.n_samples, memory_limit)

    def fill(span: tuple[int, int]) -> None:
        rows[slice(*span)] = samples.units(np.arange(*span), 0, samples.n_samples)

    blocks = spans(samples.n, max(_BLOCK_VALUES // samples.n_samples, 16))
    list(thread_map(fill, blocks, work=rows.size))
    adjustments = samples.adjustments
    n_constraints = adjustments.n_factors + (1 if adjustments.transform == "clr" else 0)
    assert samples.degrees_of_freedom is not None
    return UnitVectors(
        rows, samples.degrees_of_freedom, samples.names, samples.n_samples, n_constraints
    )


def vectors_of_matrix(covariance: Precomputed, degrees_of_freedom: int) -> UnitVectors:
    """A square root of the correlation matrix, which gives the tests that its samples would."""
    n = covariance.n
    if sparse.issparse(covariance.matrix):
        raise InputError(
            "A sparse matrix is not a sample covariance, so its edges cannot be tested: give the "
            "samples, or use graphical_lasso."
        )
    require_memory(32.0 * n * n, f"Factoring a covariance of {n:,} variables", "give the samples")
    values, vectors = linalg.eigh(covariance.correlations(np.arange(n)))
    if values[0] < -_ROUNDING * np.sqrt(n):
        raise InputError(
            f"The matrix is not a sample covariance, since its correlations have an eigenvalue of "
            f"{values[0]:.2g}. Its edges cannot be tested: give the samples, or use select_alpha."
        )
    first = max(n - degrees_of_freedom, 0)
    if np.abs(values[:first]).sum() > _MOST_EXCESS * n:
        raise InputError(
            "The matrix has a higher rank than the covariance of n_samples samples can have. "
            "Give the right count; a shrunken or pairwise covariance cannot be tested."
        )
    rows = vectors[:, first:] * np.sqrt(np.maximum(values[first:], 0))
    rows /= np.linalg.norm(rows, axis=1, keepdims=True)
    return UnitVectors(
        np.ascontiguousarray(rows, np.float32), degrees_of_freedom, covariance.names, 0
    )


def empty_rows(n: int, length: int, memory_limit: float | None) -> Array:
    """In memory if there is room for four such arrays, and else in a temporary file.

    The tests hold two, and screening needs the rest.
    """
    needed = 4 * 4.0 * n * length
    if fits(needed) and (memory_limit is None or needed <= memory_limit):
        return np.empty((n, length), np.float32)
    with tempfile.TemporaryFile() as file:
        return np.asarray(np.memmap(file, np.float32, "w+", shape=(n, length)))


def as_samples(rows: Array) -> Samples:
    """Unit vectors in the form that screening reads."""
    n, length = rows.shape
    return Samples(rows.T, np.zeros(n), np.full(n, 1 / length), True, assume_centered=True)
