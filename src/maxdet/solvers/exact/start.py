"""A first guess from the soft-thresholded correlations r."""

import numpy as np

from maxdet.runtime.jit import Array
from maxdet.solvers.exact.model import Model


def _soft_thresholded(model: Model) -> Array:
    r = np.clip(model.s - np.clip(model.s, -model.weights, model.weights), -0.999, 0.999)
    r[: model.pattern.n] = 0.0
    return r


def tree_formula(model: Model, r: Array | None = None) -> Array:
    """The inverse of r's max-det completion, if its graph is a forest; else often close to it."""
    r = _soft_thresholded(model) if r is None else r
    x = -r / (1 - r**2)
    x[: model.pattern.n] = 1 + model.pattern.row_sums(-r * x)
    return x


def first_guess(model: Model, bounds: Array) -> Array:
    """Exact on trees. Elsewhere damped as a clique would need, which makes it definite."""
    pattern, r = model.pattern, _soft_thresholded(model)
    degrees = np.add.reduceat(pattern.row_sums((r != 0) + 0.0), bounds[:-1])
    sizes = np.diff(bounds)
    in_tree = np.repeat(degrees <= 2 * (sizes - 1), sizes)[pattern.rows]
    damping = np.sqrt(1 + pattern.row_sums(np.abs(r)))
    x = -r / (damping[pattern.rows] * damping[pattern.columns])
    x[: pattern.n] = 1 + pattern.row_sums(-r * x)
    return np.where(in_tree, tree_formula(model, r), x)
