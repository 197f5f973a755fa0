"""Where the Newton loop starts."""

import numpy as np

from maxdet.problem.pairs import Pairs
from maxdet.runtime.jit import Array
from maxdet.solvers.exact.descent import descend
from maxdet.solvers.exact.inverses.dense import DenseInverter
from maxdet.solvers.exact.model import Model
from maxdet.solvers.exact.subproblem import Subproblem

_BEYOND_THE_CACHE, _WEAK_PENALTY = 300, 0.02


def first_guess(model: Model, bounds: Array) -> Array:
    """Exact on trees. Elsewhere damped as a clique would need, which makes it definite."""
    pattern = model.pattern
    r = np.clip(model.s - np.clip(model.s, -model.weights, model.weights), -0.999, 0.999)
    r[: pattern.n] = 0.0
    damping = np.sqrt(1 + pattern.row_sums(np.abs(r)))
    in_tree = np.repeat(_trees(model, bounds), np.diff(bounds))[pattern.rows]
    x = -r / np.where(in_tree, 1 - r**2, damping[pattern.rows] * damping[pattern.columns])
    x[: pattern.n] = 1 + pattern.row_sums(-r * x)
    return x


def _trees(model: Model, bounds: Array) -> Array:
    """Which components thresholding leaves without a cycle."""
    edges = model.pattern.pairs(np.abs(model.s) > model.weights)
    counts = np.add.reduceat(np.bincount(edges.rows, edges.values, model.pattern.n), bounds[:-1])
    return counts < np.diff(bounds)


def first_precision(model: Model, widest: int) -> type:
    """Large sweeps wait for memory, so float32 halves them. A weak penalty needs float64."""
    weakest = model.weights[model.pattern.n :].min()
    return np.float32 if widest >= _BEYOND_THE_CACHE and weakest >= _WEAK_PENALTY else np.float64


def descended(
    problem: Subproblem, inverter: DenseInverter, start: Array | None, goal: float, dtype: type
) -> tuple[Model, Array] | None:
    """The result of coordinate ascent, on a pattern extended to hold it. None if that fails."""
    model, bounds = problem.model, problem.bounds
    if start is None and _trees(model, bounds).all():
        return None
    x = np.zeros(inverter.offsets[-1])
    x[inverter.positions[: model.pattern.n]] = 1.0
    w: Array = np.zeros(len(x), dtype)  # `descend` sets the diagonal
    if start is not None and (inverse := inverter.invert(start, 0.0)):
        w, x[inverter.positions], x[inverter.mirrored] = (
            inverse.blocks.astype(dtype, copy=False),
            start,
            start,
        )
    s, weights = _blocks(problem, inverter)
    flats: list[Array] = [s.astype(dtype, copy=False), weights.astype(dtype, copy=False), w, x]
    for first, size in zip(inverter.offsets[:-1].tolist(), np.diff(bounds).tolist(), strict=True):
        blocks = [flat[first : first + size**2].reshape(-1, size) for flat in flats]
        if not descend(blocks[0], blocks[1], blocks[2], blocks[3], goal):
            return None
    inside = x[inverter.positions]
    x[inverter.positions] = x[inverter.mirrored] = 0.0
    places = np.flatnonzero(x != 0)
    added = inverter.pairs_at(places)
    added = added.take(added.rows < added.columns)
    if added.size:
        is_row = len(weights) < len(s)
        own = weights[added.rows] * weights[added.columns] if is_row else weights[added.values]
        model = model.extended(added.with_values(s[added.values]), own)
    return model, np.append(inside, x[added.values])


def _blocks(problem: Subproblem, inverter: DenseInverter) -> tuple[Array, Array]:
    """Each component's whole S and weights, in the inverter's layout."""
    screened, variables, scale = problem.screened, problem.variables, problem.scale
    if len(problem.bounds) == 2:
        s = screened.covariance.correlations(variables).ravel()
    else:
        every = inverter.pairs_at(np.arange(inverter.offsets[-1]))
        covariances = screened.covariance.entries(variables[every.rows], variables[every.columns])
        s = every.with_values(covariances).scaled(scale).values
    if screened.penalty.has_prior:
        weights = np.full(len(s), np.inf)
        weights[inverter.positions] = weights[inverter.mirrored] = problem.model.weights
    elif len(problem.bounds) == 2:
        weights = screened.penalty.block(variables, scale).ravel()
    else:
        alpha = screened.penalty.weights(variables[every.rows], variables[every.columns])
        weights = Pairs(every.rows, every.columns, alpha).scaled(scale).values
    return s, weights
