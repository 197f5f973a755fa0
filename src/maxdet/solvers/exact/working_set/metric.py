"""The inverse Hessian that a step believes in: the neighbourhoods', corrected by L-BFGS."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from maxdet.runtime.jit import lean_kernel
from maxdet.solvers.arrays import Floats, Singles
from maxdet.solvers.exact.working_set.neighbourhoods import Neighbourhoods


class Secant(NamedTuple):
    """A step and the gradient's change along it, in float32, scaled to an inner product of one."""

    step: Singles
    change: Singles

    @classmethod
    def of(cls, step: Floats, change: Floats, n: int) -> "Secant | None":
        step, change = (part.astype(np.float32, copy=False) for part in (step, change))
        if not (curvature := inner(step, change, n)) > 0:
            return None
        return cls(step * np.float32(curvature**-0.5), change * np.float32(curvature**-0.5))


class Metric(NamedTuple):
    neighbourhoods: Neighbourhoods
    secants: Sequence[Secant]  # the oldest first
    damping: float
    moves: Singles  # one at the entries that may move, and zero at the others

    def solve(self, residual: Floats) -> Singles:
        n = len(self.neighbourhoods.lengths)
        residual = residual.astype(np.float32)
        shares = []
        for step, change in reversed(self.secants):
            shares.append(inner(step, residual, n))
            add(-shares[-1], change, residual)
        direction = residual * self.moves
        self.neighbourhoods.solve(direction, self.damping)
        direction *= self.moves
        for (step, change), share in zip(self.secants, reversed(shares), strict=True):
            add(share - inner(change, direction, n), step, direction)
        return direction * self.moves


@lean_kernel
def inner(a: Singles, b: Singles, n: int) -> float:
    """Of symmetric matrices, whose first n entries are the diagonal."""
    diagonal = total = np.float32(0)
    for k in range(n):
        diagonal += a[k] * b[k]
    for k in range(len(a)):
        total += a[k] * b[k]
    return float(2.0 * total - diagonal)


@lean_kernel
def add(factor: float, a: Singles, b: Singles) -> None:
    for k in range(len(a)):
        b[k] += np.float32(factor) * a[k]
