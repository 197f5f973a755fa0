"""Blocks of the correlation matrix in low precision: quick, and within a known error."""

from collections.abc import Iterator
from threading import Lock
from typing import NamedTuple, Protocol

import numpy as np
from scipy import sparse

from maxdet.problem.precomputed import Precomputed
from maxdet.problem.problem import Covariance
from maxdet.problem.samples import MOST_GROWTH, Samples
from maxdet.runtime.threads import spans
from maxdet.screening.kernels.choice import choose_kernel
from maxdet.screening.kernels.int8 import INT8_KERNELS, Int8Kernel
from maxdet.screening.kernels.quantize import RUN, in_groups, quantize_rows
from maxdet.solvers.arrays import Doubles, Indices, Singles

_EPSILON = float(np.finfo(np.float32).eps)
_BLOCK_VALUES = 500_000
_WORTH_INTEGERS = 256  # samples; with fewer, scaling the sums costs what the kernel saves
_ASYMMETRY = 128  # rounding units by which a stored matrix's two triangles may differ
_SCALING_ROUNDINGS = 16  # in an entry, beside one for each sample


class RoughCorrelations(Protocol):
    def block(self, rows: Indices, columns: Indices) -> tuple[Singles, float]:
        """The correlations, and a bound on the error of each."""


def rough_correlations(
    covariance: Covariance, variables: Indices, room: float
) -> list[RoughCorrelations]:
    """Among these variables, the quickest first: all that beat exact entries, and fit."""
    if isinstance(covariance, Precomputed):
        return [] if sparse.issparse(covariance.matrix) else [_Stored(covariance, variables)]
    ways: list[RoughCorrelations] = []
    values = len(variables) * covariance.n_samples
    if covariance.n_samples >= _WORTH_INTEGERS and values <= room:
        name = choose_kernel("auto", len(variables), covariance.n_samples)
        if name in INT8_KERNELS:
            ways.append(_IntegerProducts(covariance, variables, INT8_KERNELS[name]))
            room -= values
    if 4 * values <= room:
        ways.append(_Products(covariance, variables))
    return ways


def asymmetry_of(covariance: Covariance) -> float:
    """A bound on how far a correlation depends on the order of its two variables."""
    if not isinstance(covariance, Precomputed) or covariance.n_samples is not None:
        return 0.0
    is_half = covariance.matrix.dtype == np.float16
    return _ASYMMETRY * (float(np.finfo(np.float16).eps) if is_half else _EPSILON)


class _Stored(NamedTuple):
    covariance: Precomputed
    variables: Indices

    def block(self, rows: Indices, columns: Indices) -> tuple[Singles, float]:
        rows, columns = self.variables[rows], self.variables[columns]
        s = self.covariance.correlations_between(rows, columns).astype(np.float32)
        largest = max(1.0, float(s.max()), -float(s.min()))  # an indefinite matrix may exceed one
        return s, largest * (_EPSILON + asymmetry_of(self.covariance))


class _Products:
    """In float32."""

    def __init__(self, samples: Samples, variables: Indices) -> None:
        self.samples, self.variables = samples, variables
        self.lock = Lock()
        self.units: Singles | None = None

    def block(self, rows: Indices, columns: Indices) -> tuple[Singles, float]:
        with self.lock:
            if self.units is None:
                self.units = self._rounded()
        products = self.units[rows] @ self.units[columns].T
        s = self.samples.from_products(products, self.variables[rows], self.variables[columns])
        return s, (self.samples.n_samples + _SCALING_ROUNDINGS) * _EPSILON

    def _rounded(self) -> Singles:
        rounded = np.empty((len(self.variables), self.samples.n_samples), np.float32)
        for own, units in _unit_vectors(self.samples, self.variables):
            rounded[own] = units
        return rounded


class _IntegerProducts:
    """By screening's kernel, and with its bound."""

    def __init__(self, samples: Samples, variables: Indices, kernel: Int8Kernel) -> None:
        self.samples, self.variables, self.kernel = samples, variables, kernel
        self.lock = Lock()
        self.lines: Indices | None = None
        self.steps, self.errors = np.empty(len(variables), np.float32), np.empty(len(variables))

    def block(self, rows: Indices, columns: Indices) -> tuple[Singles, float]:
        with self.lock:
            if self.lines is None:
                self.lines = self._quantized()
        left, right = in_groups(self.lines[columns]), in_groups(self.lines[rows])
        sums = self.kernel.product(left, 0, len(columns), right)[:, : len(rows)]
        products = sums.T.astype(np.float32, order="C")
        products *= self.steps[rows, None]
        products *= self.steps[columns]
        s = self.samples.from_products(products, self.variables[rows], self.variables[columns])
        reach = (1 + self.errors[rows].max()) * (1 + self.errors[columns].max())
        return s, float(MOST_GROWTH * (reach - 1) + reach * _SCALING_ROUNDINGS * _EPSILON)

    def _quantized(self) -> Indices:
        lines = np.empty((len(self.variables), -(-self.samples.n_samples // RUN) * RUN), np.uint8)
        for own, units in _unit_vectors(self.samples, self.variables):
            rounded = quantize_rows(units, self.kernel.narrow_sums)
            lines[own] = rounded.lines()[: len(units)].view(np.uint8)
            self.steps[own], self.errors[own] = rounded.step, rounded.error
        return lines.view(np.uint32)


def _unit_vectors(samples: Samples, variables: Indices) -> Iterator[tuple[slice, Doubles]]:
    """A few variables at a time."""
    for span in spans(len(variables), 1 + _BLOCK_VALUES // samples.n_samples):
        yield slice(*span), samples.units(variables[slice(*span)], 0, samples.n_samples)
