"""Where the Newton loop starts."""

import numpy as np

from maxdet.runtime.jit import Array
from maxdet.solvers.exact.model import Model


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


def is_forest(model: Model, bounds: Array) -> bool:
    """Whether `first_guess` is exact, unless a pair that thresholding drops is violated."""
    return bool(_trees(model, bounds).all())
