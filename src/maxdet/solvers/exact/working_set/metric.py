"""The inverse Hessian that a step believes in: that of a model, corrected by L-BFGS.

The neighbourhoods give an inverse K, but cannot see W's dominant part U Uᵀ. So the model's Hessian
is K⁻¹ plus that part's. Conjugate gradients solve with it, and a few of their steps are far cheaper
than the factorisations in which L-BFGS would learn the same.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from maxdet.runtime.jit import lean_kernel
from maxdet.solvers.arrays import Floats, Singles
from maxdet.solvers.exact.working_set.neighbourhoods import Neighbourhoods
from maxdet.solvers.exact.working_set.spectrum import dominant_product
from maxdet.solvers.pattern.pattern import Pattern

_MOST_PRODUCTS = 8
_REDUCTION = 0.3  # the model is no more accurate than that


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
    pattern: Pattern
    neighbourhoods: Neighbourhoods
    loadings: Singles | None
    damping: float  # of K
    moves: Singles  # one at the entries that may move, and zero at the others

    def solve(self, residual: Floats, secants: Sequence[Secant]) -> Singles:
        """The secants come with the oldest first."""
        n = self.pattern.n
        residual = residual.astype(np.float32)
        shares = []
        for step, change in reversed(secants):
            shares.append(inner(step, residual, n))
            add(-shares[-1], change, residual)
        direction = self._solve_model(residual)
        for (step, change), share in zip(secants, reversed(shares), strict=True):
            add(share - inner(change, direction, n), step, direction)
        return direction * self.moves

    def _solve_model(self, residual: Singles) -> Singles:
        """K⁻¹ is never applied: its product with each search direction follows by recurrence."""
        search = self._precondition(residual)
        if self.loadings is None:
            return search
        n = self.pattern.n
        solution, local = np.zeros_like(residual), residual.copy()
        energy = inner(residual, search, n)
        goal = _REDUCTION**2 * energy
        for _ in range(_MOST_PRODUCTS):
            image = local + dominant_product(self.pattern, self.loadings, search)
            if not (curvature := inner(search, image, n)) > 0:
                break
            add(energy / curvature, search, solution)
            add(-energy / curvature, image, residual)
            preconditioned = self._precondition(residual)
            previous, energy = energy, inner(residual, preconditioned, n)
            if energy < goal:
                break
            search = preconditioned + np.float32(energy / previous) * search
            local = residual + np.float32(energy / previous) * local
        return solution

    def _precondition(self, residual: Singles) -> Singles:
        direction = residual * self.moves
        self.neighbourhoods.solve(direction, self.damping)
        direction *= self.moves
        return direction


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
