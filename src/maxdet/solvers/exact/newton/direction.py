"""The Newton step: the minimum of a quadratic model plus the penalty.

Each round fixes an orthant and runs CG on its free entries. Entries that leave the orthant are
set to zero and held there, so that the next round can make up for them.
"""

import math

import numpy as np

from maxdet.solvers.arrays import Doubles, Indices
from maxdet.solvers.certificate.iterate import Iterate
from maxdet.solvers.conjugate_gradients import LEAST_REDUCTION, Operator, conjugate_gradients, dot
from maxdet.solvers.inverses.sparse_products import congruence, congruence_work
from maxdet.solvers.pattern.objective import steepest
from maxdet.solvers.pattern.pattern import Pattern
from maxdet.solvers.stepping import backtrack

_ROUNDS = 12
_HALVINGS = 39
_MAX_CG_STEPS = 200
_PRECONDITIONER_WORK = 3e9  # multiply-adds that it may take for each second of a Hessian product
_SIGNS_SETTLED = 1e-3  # the residual below which few entries still change sign
_NEGLIGIBLE = 1e-8  # of an entry's own residual
_ROUGH, _FINE = 0.3, 1e-3  # CG's reduction while the orthant is in doubt, and once it is not


class NewtonModel:
    """The model at an iterate, on the entries that are nonzero or should become so."""

    def __init__(self, here: Iterate) -> None:
        self.here = here
        is_active = (here.x != 0) | (np.abs(here.gradient) > here.objective.weights)
        self.entries = np.flatnonzero(is_active)
        self.objective, self.x = point = here.point.take(self.entries)
        self.gradient = here.gradient[self.entries]
        self.is_penalised = self.objective.weights > 0
        self.hessian = here.inverse.hessian(self.objective.pattern, self.entries)
        support, values = point.on_support()
        self.x_rows = support.pattern.matrix(values)
        self.products = 0

    def minimum(self, reduction: float) -> tuple[Doubles, int]:
        """An X where the model is lower, ideally with `reduction` of the residual; and its cost."""
        target = self.here.x.copy()
        target[self.entries] = self._minimise(reduction)
        return target, self.products

    def _minimise(self, reduction: float) -> Doubles:
        weights = self.objective.weights
        # An entry that is all but zero, and heading there, would block every step.
        pull = steepest(self.gradient, self.x, weights) * np.sign(self.x)
        point = np.where((np.abs(self.x) < _NEGLIGIBLE * pull) & self.is_penalised, 0.0, self.x)
        residual = steepest(self.gradient, point, weights)
        goal = reduction * math.sqrt(dot(residual, residual))
        finest = _FINE if np.abs(residual).max() < _SIGNS_SETTLED else _ROUGH
        best, lowest = point, 0.0
        may_join = True
        first_round = None
        for _ in range(_ROUNDS):
            orthant = np.where(point != 0, np.sign(point), -np.sign(residual) if may_join else 0)
            free = np.flatnonzero((orthant != 0) | ~self.is_penalised)
            target = point.copy()
            target[free] += self._solve(free, -residual[free], goal, finest)
            first_round = first_round or (target, orthant)
            point = self._projected(target, orthant)
            finest = _FINE if np.array_equal(point, target) else _ROUGH
            value, slope = self._evaluate(point)
            residual = steepest(slope, point, weights)
            if may_join := value < lowest:
                best, lowest = point, value
                if dot(residual, residual) <= goal**2:
                    break
        assert first_round
        return best if lowest < 0 else self._shortened(*first_round)

    def _projected(self, point: Doubles, orthant: Doubles) -> Doubles:
        return np.where((point * orthant < 0) & self.is_penalised, 0.0, point)

    def _evaluate(self, point: Doubles) -> tuple[float, Doubles]:
        self.products += 1
        slope = self.gradient + self.hessian(point - self.x)
        return self.objective.change((self.gradient + slope) / 2, self.x, point), slope

    def _shortened(self, target: Doubles, orthant: Doubles) -> Doubles:
        """A short enough projected step always descends."""

        def attempt(length: float) -> Doubles | None:
            point = self._projected(self.x + length * (target - self.x), orthant)
            return point if self._evaluate(point)[0] < 0 else None

        found = backtrack(attempt, _HALVINGS, first=0.5)[1]
        return self.x if found is None else found

    def _solve(self, free: Indices, right_side: Doubles, goal: float, finest: float) -> Doubles:
        """Until the residual is `goal`, or `finest` of what it was."""
        if not (norm := math.sqrt(dot(right_side, right_side))):
            return right_side
        support = self.objective.pattern.take(free)
        twice = support.multiplicity
        hessian = self.here.inverse.hessian(support, self.entries[free])
        precondition = self._preconditioner(support, self.entries[free])
        step, products = conjugate_gradients(
            lambda d: twice * hessian(d),
            lambda r: precondition(r / twice),
            twice * right_side,
            min(max(goal / norm, finest), LEAST_REDUCTION),
            _MAX_CG_STEPS,
        )
        self.products += products
        return step

    def _preconditioner(self, support: Pattern, entries: Indices) -> Operator:
        """R ↦ X R X, the inverse of the whole Hessian, unless that is too dear."""
        seconds = self.here.inverse.product_cost * self.here.objective.pattern.size
        if congruence_work(self.x_rows, support) <= _PRECONDITIONER_WORK * seconds:
            return congruence(self.x_rows, support)
        w = self.here.inverse.values
        diagonal = w[support.rows] * w[support.columns]
        diagonal[support.n :] += np.square(w[entries[support.n :]])
        return lambda residual: residual / diagonal
