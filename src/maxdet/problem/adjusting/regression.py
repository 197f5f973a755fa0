"""Regressing covariates, and then principal components, out of every variable."""

from typing import NamedTuple

import numpy as np
from scipy import linalg

from maxdet.problem.adjusting.blocks import empty_lines, for_each_block
from maxdet.problem.adjusting.components import principal_components
from maxdet.problem.adjusting.covariates import Covariates
from maxdet.problem.types import Values
from maxdet.runtime.jit import Array
from maxdet.runtime.memory import require_memory

_WHAT = "covariates or n_factors"
_EXPLAINED = 1e-7  # of a variable's spread: a smaller residual has under half of its digits left
_DEPENDENT = 1e-10  # a singular value of unit columns: far above rounding, and below any accepted
_ROUNDING_UNITS = 4  # of the values themselves: a smaller residual is what storing them lost


class Regression(NamedTuple):
    """What some samples taught, in a form that adjusts any others.

    With R = samples - mean - (design - design_mean) coefficientsᵀ, the residuals are
    R - (R weights) loadingsᵀ. The last three have a row for each variable.
    """

    mean: Array
    design_mean: Array
    rank: int  # of the centred design
    coefficients: Array
    weights: Array
    loadings: Array

    def residuals(self, values: Values, design: Array, rows: Array | None = None) -> Array:
        """Of these rows of the values. `design` has those rows alone."""
        lines = empty_lines(values, rows, _WHAT)
        centred = design - self.design_mean

        def without_covariates(own: slice, block: Array) -> Array:
            return np.asarray(block - self.mean[own, None] - self.coefficients[own] @ centred.T)

        def project(own: slice, block: Array) -> Array:
            return np.asarray(self.weights[own].T @ without_covariates(own, block))

        factors = sum(for_each_block(project, values, rows))

        def store(own: slice, block: Array) -> None:
            lines[own] = without_covariates(own, block) - self.loadings[own] @ factors

        list(for_each_block(store, values, rows))
        return lines.T


def regress(
    values: Values,
    rows: Array | None,
    covariates: Covariates,
    n_factors: int,
    assume_centered: bool,
) -> tuple[Regression, Array]:
    """The least-squares fit to these rows, and their residuals. `covariates` has those rows alone.

    A variable that is constant in the rows, or wholly explained, gets residuals of exactly zero.
    """
    n = values.shape[1]
    width = covariates.design.shape[1] + 2 * n_factors
    require_memory(8.0 * n * width, f"Regressing {n:,} variables", "use fewer covariates")
    lines = empty_lines(values, rows, _WHAT)
    design_mean, basis, to_coefficients = _orthonormal(covariates)
    mean, norms, floors = np.zeros((3, n))
    coefficients = np.empty((n, len(design_mean)))
    rounding = _ROUNDING_UNITS * float(np.finfo(lines.dtype).eps)

    def store(own: slice, block: Array) -> None:
        norms[own] = _norms(block)
        is_explained = norms[own] <= floors[own]
        block[is_explained] = 0.0
        norms[own][is_explained] = 0.0
        lines[own] = block

    def remove_covariates(own: slice, block: Array) -> None:
        floors[own] = rounding * _norms(block)
        if not assume_centered:
            first = block[:, 0].copy()  # working from it keeps the digits of data with a huge mean
            block -= first[:, None]
            offset = block.mean(axis=1)
            block -= offset[:, None]
            mean[own] = first + offset
        floors[own] += _EXPLAINED * _norms(block)
        projections = block @ basis
        coefficients[own] = projections @ to_coefficients
        block -= projections @ basis.T
        store(own, block)

    list(for_each_block(remove_covariates, values, rows))
    weights = loadings = np.empty((n, 0))
    if n_factors and norms.any():
        scale = np.divide(1.0, norms, out=np.zeros(n), where=norms > 0)
        factors, eigenvalues = principal_components(lines, scale, n_factors)
        loadings = np.empty((n, len(eigenvalues)))

        def remove_factors(own: slice, block: Array) -> None:
            loadings[own] = block @ factors
            block -= loadings[own] @ factors.T
            store(own, block)

        list(for_each_block(remove_factors, lines.T))
        weights = loadings * np.outer(scale**2, 1 / eigenvalues)
    return Regression(mean, design_mean, basis.shape[1], coefficients, weights, loadings), lines.T


def _orthonormal(covariates: Covariates) -> tuple[Array, Array, Array]:
    """The design's mean, a basis of its centred columns, and the map from that basis to them.

    In a resample columns may be constant or collinear, so the coefficients are those of least
    norm. An indicator's scale is its root mean square. That makes the categories' effects average
    to zero over the samples, and so a category that was not seen counts as the average one.
    """
    design = covariates.design
    if not design.shape[1]:
        return np.empty(0), design, np.empty((0, 0))
    centred = design - design[0]
    offset = centred.mean(axis=0)
    centred -= offset
    sizes = np.where(covariates.is_indicator, _norms(design.T), _norms(centred.T))
    sizes[sizes == 0] = 1.0
    left, singular, right = linalg.svd(centred / sizes, full_matrices=False, lapack_driver="gesvd")
    rank = np.count_nonzero(singular > _DEPENDENT)
    return design[0] + offset, left[:, :rank], right[:rank] / np.outer(singular[:rank], sizes)


def _norms(lines: Array) -> Array:
    return np.asarray(np.sqrt(np.einsum("ij,ij->i", lines, lines)))
