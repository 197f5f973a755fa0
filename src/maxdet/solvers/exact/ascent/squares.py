"""The dense matrices that the coordinate ascent works on, one set for each component."""

from collections.abc import Iterator

import numpy as np

from maxdet.runtime.heap import release_freed_memory
from maxdet.runtime.jit import Array
from maxdet.runtime.threads import blas_threads, spans, thread_map
from maxdet.solvers.exact.inverses.dense import DenseInverter
from maxdet.solvers.exact.inverses.whole_inverse import by_sparse_factor
from maxdet.solvers.exact.model import Model
from maxdet.solvers.exact.subproblem import Subproblem

_TILE, _DEPTH = 1024, 512


def component_blocks(problem: Subproblem, dtype: type) -> Iterator[tuple[Array, Array]]:
    """Each component's S, and its weights: a matrix, or one row v that stands for vᵀv."""
    model, penalty = problem.model, problem.screened.penalty
    if len(problem.bounds) == 2 and not penalty.has_prior:
        yield (
            _correlations(problem, dtype),
            penalty.block(problem.variables, problem.scale).astype(dtype, copy=False),
        )
        return
    layout = DenseInverter(model.pattern, problem.bounds)
    if len(problem.bounds) == 2:
        s = _correlations(problem, dtype).ravel()
    else:
        every = problem.model_on(layout.pairs_at(np.arange(layout.offsets[-1])), are_screened=False)
        s, weights = every.s[model.pattern.n :], every.weights[model.pattern.n :]
    if penalty.has_prior:
        weights = np.full(len(s), np.inf, dtype)
        weights[layout.positions] = weights[layout.mirrored] = model.weights
    yield from zip(_squares(problem, s), _squares(problem, weights), strict=True)


def whole_inverse(
    problem: Subproblem, model: Model, x: Array, dtype: type
) -> Iterator[Array] | None:
    """Each component's W. None if X is not positive definite."""
    if len(problem.bounds) == 2 and (found := by_sparse_factor(model.pattern, x, dtype)):
        return _squares(problem, found[0])
    inverse = DenseInverter(model.pattern, problem.bounds).invert(x, 0.0)
    return _squares(problem, inverse.blocks.astype(dtype, copy=False)) if inverse else None


def _squares(problem: Subproblem, flat: Array) -> Iterator[Array]:
    start = 0
    for size in np.diff(problem.bounds).tolist():
        yield flat[start : (start := start + size**2)].reshape(size, size)


def _correlations(problem: Subproblem, dtype: type) -> Array:
    """Computed in float64, but never held whole in it unless that is asked for."""
    covariance, variables = problem.screened.covariance, problem.variables
    if (n := len(variables)) <= 2 * _TILE:
        return covariance.correlations(variables).astype(dtype, copy=False)
    release_freed_memory()
    s: Array = np.empty((n, n), dtype)

    def fill(tile: tuple[slice, slice]) -> None:
        s[tile] = covariance.correlations_between(variables[tile[0]], variables[tile[1]])
        if tile[0] != tile[1]:
            s[tile[::-1]] = s[tile].T

    pieces = [slice(*span) for span in spans(n, _TILE)]
    with blas_threads(1):
        list(thread_map(fill, [(a, b) for k, a in enumerate(pieces) for b in pieces[k:]]))
    release_freed_memory()
    return s
