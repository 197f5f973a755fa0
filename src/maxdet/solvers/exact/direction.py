"""The Newton step: the minimum of a quadratic model plus the penalty.

Each round fixes an orthant and runs CG on its free entries. Entries that leave the orthant are
set to zero and held there, so that the next round can make up for them.
"""

import math

import numpy as np

from maxdet.runtime.jit import Array
from maxdet.solvers.conjugate_gradients import Operator, conjugate_gradients, dot
from maxdet.solvers.exact.inverses.inverse import Inverse
from maxdet.solvers.exact.inverses.pattern import Pattern
from maxdet.solvers.exact.inverses.sandwich import sandwich_work, sparse_sandwich
from maxdet.solvers.exact.model import Model, steepest

_ROUNDS = 12
_MAX_CG_STEPS = 200
_SECONDS_PER_SPARSE_PRODUCT = 1e-9
_SIGNS_SETTLED = 1e-3  # the residual below which few entries still change sign
_NEGLIGIBLE = 1e-8  # of an entry's own residual
_ROUGH = 0.3  # CG's reduction while the orthant is still in doubt


class NewtonModel:
    """The model at x, on the entries that are nonzero or should become so."""

    def __init__(self, model: Model, x: Array, inverse: Inverse) -> None:
        gradient = model.s - inverse.values
        self.entries = np.flatnonzero((x != 0) | (np.abs(gradient) > model.weights))
        self.support = model.pattern.take(self.entries)
        self.model = Model(self.support, model.s[self.entries], model.weights[self.entries])
        self.x, self.gradient = x[self.entries], gradient[self.entries]
        self.inverse = inverse
        self.sandwich = inverse.sandwich(self.support, self.entries)
        nonzero = np.flatnonzero(self.x)
        self.x_rows = self.support.take(nonzero).matrix(self.x[nonzero])
        self.budget = 3 * inverse.product_cost * model.pattern.size / _SECONDS_PER_SPARSE_PRODUCT
        self.products = 0

    def minimise(self, reduction: float) -> Array:
        """A point of `entries` where the model is lower, and its residual ideally `reduction`."""
        slope, weights = self.gradient, self.model.weights
        # An entry that is all but zero, and heading there, would block every step.
        pull = steepest(slope, self.x, weights) * np.sign(self.x)
        point = np.where((np.abs(self.x) < _NEGLIGIBLE * pull) & (weights > 0), 0.0, self.x)
        residual = steepest(slope, point, weights)
        goal = reduction * math.sqrt(dot(residual, residual))
        best, lowest = point, 0.0
        may_join, settled, first_target = True, np.abs(residual).max() < _SIGNS_SETTLED, None
        for _ in range(_ROUNDS):
            orthant = np.where(point != 0, np.sign(point), -np.sign(residual) * may_join)
            free = np.flatnonzero(orthant + (self.model.weights == 0) * 2)
            norm = math.sqrt(dot(residual[free], residual[free]))
            wanted = min(max(goal / norm, 1e-3 if settled else _ROUGH), 0.5) if norm else 1.0
            target = point.copy()
            target[free] += self._solve(free, -residual[free], wanted)
            first_target = (target.copy(), orthant) if first_target is None else first_target
            crossed = (target * orthant < 0) & (self.model.weights > 0)
            target[crossed] = 0.0
            point = target
            value, slope = self._evaluate(point)
            residual = steepest(slope, point, self.model.weights)
            may_join = value < lowest
            settled = not crossed.any()
            if value < lowest:
                best, lowest = point, value
                if dot(residual, residual) <= goal**2:
                    break
        if lowest < 0 or first_target is None:
            return best
        return self._backtrack(*first_target)

    def _evaluate(self, point: Array) -> tuple[float, Array]:
        self.products += 1
        slope = self.gradient + self.sandwich(point - self.x)
        return self.model.change((self.gradient + slope) / 2, self.x, point), slope

    def _backtrack(self, target: Array, orthant: Array) -> Array:
        """A short enough projected step always descends."""
        for halvings in range(1, 40):
            point = self.x + (target - self.x) / 2**halvings
            point[(point * orthant < 0) & (self.model.weights > 0)] = 0.0
            if self._evaluate(point)[0] < 0:
                return point
        return self.x

    def _solve(self, free: Array, right_side: Array, reduction: float) -> Array:
        support = self.support.take(free)
        twice = support.multiplicity
        sandwich = self.inverse.sandwich(support, self.entries[free])
        precondition = self._preconditioner(support, self.entries[free])
        step, products = conjugate_gradients(
            lambda d: twice * sandwich(d),
            lambda r: precondition(r / twice),
            twice * right_side,
            reduction,
            _MAX_CG_STEPS,
        )
        self.products += products
        return step

    def _preconditioner(self, support: Pattern, entries: Array) -> Operator:
        """R ↦ X R X, the inverse of the whole Hessian, unless that is too dear."""
        if sandwich_work(self.x_rows, support) <= self.budget:
            return sparse_sandwich(self.x_rows, support)
        w = self.inverse.values
        diagonal = w[support.rows] * w[support.columns]
        diagonal[support.n :] += np.square(w[entries[support.n :]])
        return lambda residual: residual / diagonal
