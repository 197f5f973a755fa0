"""The variables as unit vectors, whose inner products are their correlations."""

import tempfile
from dataclasses import dataclass

import numpy as np
from scipy import linalg, sparse

from maxdet.problem.observations import Observations
from maxdet.problem.precomputed import Precomputed
from maxdet.problem.samples import Samples
from maxdet.problem.validation import Names
from maxdet.runtime.errors import InputError
from maxdet.runtime.jit import Array
from maxdet.runtime.memory import fits, require_memory
from maxdet.runtime.threads import spans, thread_map

_BLOCK_VALUES = 250_000
_FEWEST_IN_BLOCK = 16  # variables: two cache lines of a sample
_LEAST_PRECISION = 0.02  # along a removed direction; a smaller estimate is mostly noise
_ROUNDING = 1e-4  # what printing a correlation to four decimals may do to it
_MOST_EXCESS = 0.01  # of the trace: what rounding may put beyond the rank, or below zero


@dataclass(frozen=True, eq=False)
class UnitVectors:
    """A float32 row for each variable. Sums over them are taken in float64."""

    rows: Array
    degrees_of_freedom: int
    names: Names
    n_samples: int  # the leading columns that are real samples; none for a given covariance
    # The directions that log-ratios and factors took from every sample, as columns. `rows` ends in
    # as many columns, in which `restore` gives them their variance back.
    removed: Array | None = None

    @property
    def n(self) -> int:
        return len(self.rows)

    @property
    def n_removed(self) -> int:
        return 0 if self.removed is None else self.removed.shape[1]

    def restore(self, precision: sparse.csr_array) -> float:
        """Change the vectors, in place, to what they would be had no direction been removed.

        Removing the directions Q takes the network's own share of them too, and so acts as hidden
        factors. Given the precision X, the samples are projected along Q by generalised least
        squares, and the covariance that they then lack is exactly Q (QᵀXQ)⁻¹ Qᵀ.

        Returns about how many standard errors that moved a typical pair's test.
        """
        assert self.removed is not None
        count, blocks = self.n_samples, _blocks(self.n, self.n_samples)
        basis = linalg.qr(self.removed, mode="economic")[0]
        weighted = (precision @ basis + precision.T @ basis) / 2
        values, axes = linalg.eigh(basis.T @ weighted)
        weighted += basis @ (axes * np.maximum(_LEAST_PRECISION - values, 0)) @ axes.T
        root = axes / np.sqrt(np.maximum(values, _LEAST_PRECISION))
        lacking, weighted = basis @ root, weighted @ root
        shares = sum(weighted[own].T @ self.rows[own, :count] for own in blocks)
        had = np.square(weighted.T @ self.rows[:, count:]).sum()
        change = np.square(shares).sum() + abs(self.n_removed - had)
        for own in blocks:
            block = np.hstack([self.rows[own, :count] - lacking[own] @ shares, lacking[own]])
            norms = np.linalg.norm(block, axis=1, keepdims=True)
            self.rows[own] = block / norms
            self.removed[own] /= norms
        return float(change * np.sqrt(count) / self.n)


def vectors_of_samples(
    samples: Samples, observations: Observations, memory_limit: float | None
) -> UnitVectors:
    n, count = samples.n, samples.n_samples
    removed = np.ones((n, 1 if samples.adjustments.transform == "clr" else 0))
    if observations.regression:
        removed = np.hstack([removed, observations.regression.loadings])
    removed /= np.sqrt(observations.variances)[:, None]
    rows = empty_rows(n, count + removed.shape[1], memory_limit)

    def fill(own: slice) -> None:
        rows[own, :count] = samples.units(np.arange(own.start, own.stop), 0, count)
        rows[own, count:] = 0.0

    list(thread_map(fill, _blocks(n, count), work=rows.size))
    assert samples.degrees_of_freedom is not None
    return UnitVectors(rows, samples.degrees_of_freedom, samples.names, count, removed)


def _blocks(n: int, count: int) -> list[slice]:
    return [slice(*span) for span in spans(n, max(_BLOCK_VALUES // count, _FEWEST_IN_BLOCK))]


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
