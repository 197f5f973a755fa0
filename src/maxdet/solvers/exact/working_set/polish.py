"""An orthant-wise L-BFGS step (Andrew and Gao, 2007), for when few signs are left to change."""

from collections.abc import Sequence

import numpy as np

from maxdet.runtime.jit import Array, summing_kernel
from maxdet.solvers.exact.model import Model, steepest
from maxdet.solvers.exact.working_set.neighbourhoods import Neighbourhoods


def polishing_step(
    model: Model, x: Array, gradient: Array, history: Sequence[tuple[Array, Array]]
) -> Array:
    """The point that the step leads to. `history` is as for `Surrogate.updated`."""
    slope = steepest(gradient, x, model.weights)
    orthant = np.where(x != 0, np.sign(x), -np.sign(slope))
    is_free = (orthant != 0) | (model.weights == 0)
    counted = (is_free * model.pattern.multiplicity).astype(np.float32)
    blocks = Neighbourhoods.of(model.pattern, x, model.s - gradient, is_free)
    pairs = [(s, y, _inner(s, y, counted)) for s, y in history]
    pairs = [pair for pair in pairs if pair[2] > 0.3]  # of one, before entries were held
    shares = []
    for step, change, curvature in reversed(pairs):
        shares.append(_inner(step, slope, counted) / curvature)
        _add(-shares[-1], change, slope)
    direction = blocks.precondition(slope)
    if pairs:
        _, change, curvature = pairs[-1]
        direction *= min(
            curvature / _inner(change, blocks.precondition(change.astype(float)), counted) * 2, 1
        )
    for (step, change, curvature), share in zip(pairs, reversed(shares), strict=True):
        _add(share - _inner(change, direction, counted) / curvature, step, direction)
    target = x - direction * is_free
    target[(target * orthant < 0) & (model.weights > 0)] = 0.0
    return target


@summing_kernel
def _inner(a: Array, b: Array, weights: Array) -> float:
    total = 0.0
    for k in range(len(a)):
        total += np.float64(a[k] * weights[k]) * b[k]
    return total


@summing_kernel
def _add(factor: float, a: Array, b: Array) -> None:
    for k in range(len(a)):
        b[k] += factor * a[k]
