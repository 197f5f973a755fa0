"""Blocks of the correlation matrix in float32: quick, and within a known error."""

from threading import Lock
from typing import NamedTuple, Protocol

import numpy as np
from scipy import sparse

from maxdet.problem.precomputed import Precomputed
from maxdet.problem.problem import Covariance
from maxdet.problem.samples import Samples
from maxdet.runtime.threads import spans
from maxdet.solvers.arrays import Indices, Singles

_EPSILON = float(np.finfo(np.float32).eps)
_BLOCK_VALUES = 500_000
_ASYMMETRY = 128  # rounding units by which a stored matrix's two triangles may differ
_SCALING_ROUNDINGS = 16  # in an entry, beside one for each sample


class RoughCorrelations(Protocol):
    @property
    def error(self) -> float:
        """A bound for entries of at most one; a larger entry is off by that share of itself."""

    def block(self, rows: Indices, columns: Indices) -> Singles: ...


def rough_correlations(
    covariance: Covariance, variables: Indices, room: float
) -> RoughCorrelations | None:
    """Among these variables. None if they would be no quicker than exact entries, or not fit."""
    if isinstance(covariance, Precomputed):
        return None if sparse.issparse(covariance.matrix) else _Stored(covariance, variables)
    fits = 4.0 * len(variables) * covariance.n_samples <= room
    return _Products(covariance, variables) if fits else None


def asymmetry_of(covariance: Covariance) -> float:
    """A bound on how far a correlation depends on the order of its two variables."""
    if not isinstance(covariance, Precomputed) or covariance.n_samples is not None:
        return 0.0
    is_half = covariance.matrix.dtype == np.float16
    return _ASYMMETRY * (float(np.finfo(np.float16).eps) if is_half else _EPSILON)


class _Stored(NamedTuple):
    covariance: Precomputed
    variables: Indices

    @property
    def error(self) -> float:
        return _EPSILON + asymmetry_of(self.covariance)

    def block(self, rows: Indices, columns: Indices) -> Singles:
        rows, columns = self.variables[rows], self.variables[columns]
        return self.covariance.correlations_between(rows, columns).astype(np.float32)


class _Products:
    def __init__(self, samples: Samples, variables: Indices) -> None:
        self.samples, self.variables = samples, variables
        self.lock = Lock()
        self.error = (samples.n_samples + _SCALING_ROUNDINGS) * _EPSILON
        self.units: Singles | None = None

    def block(self, rows: Indices, columns: Indices) -> Singles:
        with self.lock:
            if self.units is None:
                self.units = self._unit_vectors()
        products = self.units[rows] @ self.units[columns].T
        return self.samples.from_products(products, self.variables[rows], self.variables[columns])

    def _unit_vectors(self) -> Singles:
        count = self.samples.n_samples
        units = np.empty((len(self.variables), count), np.float32)
        for span in spans(len(units), 1 + _BLOCK_VALUES // count):
            units[slice(*span)] = self.samples.units(self.variables[slice(*span)], 0, count)
        return units
