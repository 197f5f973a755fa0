"""A first W for each group: positive definite, and admissible at every pair."""

import math

import numpy as np
from scipy import linalg

from maxdet.runtime.errors import InfeasibleError
from maxdet.runtime.threads import blas_threads, thread_map
from maxdet.solvers.arrays import Doubles
from maxdet.solvers.joint.ascent import Ascent
from maxdet.solvers.joint.certificate import tiles
from maxdet.solvers.joint.component import Component
from maxdet.solvers.joint.proximal import GROUP
from maxdet.solvers.joint.residuals import residuals

_HALVINGS = 30
_CLOSE_ENOUGH = 1 / 64  # of the shrinkage
_SINGULAR = 1e-9  # if no admissible W has its eigenvalues above this, X cannot be had in float64
_CLEAR = 1e-5  # a least eigenvalue that needs no ridge
_FIRST_EIGENVALUE = 0.1  # that a ridge gives any other W
_TAKEN = 0.8  # of W's least eigenvalue, from the ridge in each round
_ROUNDS, _SWEEPS_PER_ROUND = 200, 3


def admissible_shrinkage(component: Component) -> float:
    """Nearly the largest share by which all the correlations may move towards zero."""
    problem, pairs = component.problem, component.links
    penalty, alphas = problem.proximal(), component.alphas(pairs)
    pulls = pairs.values * problem.weights
    ones = np.ones(pulls.shape)
    low, high = 0.0, 1.0
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        violates = residuals(penalty, middle * pulls, ones[: len(pulls)], alphas) > 0
        if violates.any():
            high = middle
            pulls, alphas = pulls[violates], alphas[violates]
        else:
            low = middle
        if high - low <= _CLOSE_ENOUGH * low:
            break
    return low


def is_surely_definite(component: Component, shrinkage: float) -> bool:
    return shrinkage >= _CLEAR and all(own.semidefinite for own in component.problem.covariances)


def fill(ascent: Ascent, shrinkage: float) -> None:
    """Set each W to its group's correlations, shrunk towards the identity."""
    component, w = ascent.component, ascent.w

    def in_tile(tile: tuple[slice, slice]) -> None:
        rows, columns = tile
        for k in range(len(w)):
            block = component.correlations(k, rows, columns)
            block *= 1 - shrinkage
            w[k, rows, columns] = block
            w[k, columns, rows] = block.T

    with blas_threads(1):
        list(thread_map(in_tile, tiles(component), w.size))
    w[:, np.arange(component.n), np.arange(component.n)] = 1.0
    ascent.slack = shrinkage


def make_definite(ascent: Ascent) -> None:
    """Give an indefinite W a ridge, and take it away as the sweeps raise its least eigenvalue."""
    component = ascent.component
    blocks = ascent.w[:, : component.n, : component.n]
    enough = max(ascent.slack / 2, _CLEAR)
    least = np.array([_least_eigenvalue(block, enough) for block in blocks])
    ascent.slack = least.min()
    if least.min() >= _CLEAR:
        return
    if _is_plainly_unbounded(component, blocks, least):
        raise no_optimum(component, int(least.argmin()))
    ridges = np.maximum(_FIRST_EIGENVALUE - least, 0.0)
    _move_ridges(ascent, np.zeros(len(ridges)), ridges)
    ascent.may_over_relax = False
    ascent.slack = _FIRST_EIGENVALUE
    for _ in range(_ROUNDS):
        ascent.converge(0.0, ascent.sweeps + _SWEEPS_PER_ROUND)
        if not math.isfinite(ascent.change):
            break
        least = (1 + ridges) * [_least_eigenvalue(block, math.inf) for block in blocks]
        if least.min() < _SINGULAR:
            break
        lowered = np.maximum(ridges - _TAKEN * least, 0.0)
        _move_ridges(ascent, ridges, lowered)
        ascent.change = ascent.slack = float(((least - ridges + lowered) / (1 + lowered)).min())
        ridges = lowered
        if not ridges.any():
            return
    raise no_optimum(component, int(np.argmin(least - ridges)))


def no_optimum(component: Component, k: int) -> InfeasibleError:
    return InfeasibleError(
        f"The joint graphical lasso found no optimum for the group "
        f"{component.problem.labels[k]!r}: these penalties leave its covariance singular or "
        "indefinite. Raise alpha."
    )


def _is_plainly_unbounded(component: Component, blocks: Doubles, least: Doubles) -> bool:
    """Without alpha, a group that is not coupled is unpenalised, as is what fused groups share."""
    problem = component.problem
    if not problem.penalty.is_absent:
        return False
    if not problem.coupling:
        return bool(least.min() < _SINGULAR)
    if problem.kind == GROUP:
        return False
    pooled = np.zeros(blocks.shape[1:])
    for block, scale in zip(blocks, (component.deviations * problem.weights**0.5).T, strict=True):
        pooled += block * np.outer(scale, scale)
    pooled /= np.sqrt(np.outer(pooled.diagonal(), pooled.diagonal()))
    return _least_eigenvalue(pooled, _SINGULAR) < _SINGULAR


def _least_eigenvalue(block: Doubles, enough: float) -> float:
    """Or `enough`, if a factorisation shows that it is no less."""
    if math.isfinite(enough):
        shifted = block.copy()
        shifted[np.diag_indices(len(block))] -= enough
        if not linalg.lapack.dpotrf(shifted.T, lower=True, overwrite_a=True, clean=False)[1]:
            return enough
    return float(linalg.eigvalsh(block, subset_by_index=(0, 0))[0])


def _move_ridges(ascent: Ascent, old: Doubles, new: Doubles) -> None:
    """A ridge raises a group's variances, and so shrinks its correlations."""
    n, factors = ascent.component.n, (1 + old) / (1 + new)
    ascent.w[:, :n, :n] *= factors[:, None, None]
    ascent.w[:, np.arange(n), np.arange(n)] = 1.0
    ascent.columns.s[:] *= factors
    deviations = ascent.component.deviations * np.sqrt(1 + new)
    ascent.columns = ascent.columns._replace(deviations=deviations)
