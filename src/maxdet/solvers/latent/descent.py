"""Orthant-wise L-BFGS (Andrew and Gao, 2007) on a working set, preconditioned by R ↦ S R S.

Every step is searched along on the objective with L eliminated. Solving a whole graphical lasso on
C - F Fᵀ and then renewing F would diverge, since it leaves out the curvature that F adds.
"""

from typing import NamedTuple

import numpy as np

from maxdet.solvers.arrays import Doubles, Indices, Mask
from maxdet.solvers.inverses.push import PushInverse
from maxdet.solvers.inverses.sparse_products import congruence
from maxdet.solvers.latent.model import Evaluation, Model
from maxdet.solvers.pattern.objective import Point
from maxdet.solvers.stepping import Stalled, backtrack

ACCURACY = 0.02  # of the residual: what is asked of the next gradient
_REMEMBERED = 12  # steps
_HALVINGS = 20
_PUSHED_HALVINGS = 5  # a shorter step is held back by what pushing can prove definite
_MEASURABLE = 1e-5  # for each variable: a smaller change of the objective drowns in its rounding
_LEAST_SHARE = 0.3  # of a diagonal entry, after a step
_WORTH_ANOTHER_PASS = 0.01  # the share of the slope that lies in entries which cannot move


class _Secant(NamedTuple):
    step: Doubles
    change: Doubles  # of the gradient


class Descent:
    def __init__(self, model: Model, here: Evaluation) -> None:
        self.model, self.here = model, here
        self.history: list[_Secant] = []
        self.scaling = 1.0  # of the preconditioner

    def step(self) -> None:
        here = self.here
        x = here.point.x
        orthant = np.where(x != 0, np.sign(x), -np.sign(here.slope))
        orthant[here.point.objective.weights == 0] = 0.0
        is_free = (x != 0) | (here.slope != 0)
        direction = self._direction(is_free, rescale=True)
        is_blocked = (x == 0) & (direction * orthant < 0)
        blocked = np.abs(direction * here.slope)[is_blocked].sum()
        if blocked > _WORTH_ANOTHER_PASS * abs(direction @ here.slope):
            direction = self._direction(is_free & ~is_blocked, rescale=False)
        found = self._search(direction, orthant)
        if found is None and not self._is_pushing:
            self.history = []
            self.scaling = 1.0
            found = self._search(-here.slope * self._diagonal_metric(), orthant)
        if found is None:
            raise Stalled("the line search failed")
        secant = _Secant(found.point.x - x, found.gradient - here.gradient)
        self.history = [*self.history[1 - _REMEMBERED :], secant]
        self.here = found

    @property
    def _is_pushing(self) -> bool:
        return isinstance(self.here.inverse, PushInverse)

    def _diagonal_metric(self) -> Doubles:
        objective, x = self.here.point
        return x[objective.pattern.rows] * x[objective.pattern.columns]

    def _direction(self, is_free: Mask, rescale: bool) -> Doubles:
        pattern = self.here.point.objective.pattern
        free = np.flatnonzero(is_free)
        support = pattern.take(free)
        precondition = congruence(support.matrix(self.here.point.x[free]), support)
        counts = support.multiplicity
        secants = self._secants_on(free, counts)
        if secants and rescale:
            change = secants[-1].change
            self.scaling = 1 / float(change @ (counts * precondition(change)))
        vector = self.here.slope[free]
        shares = []
        for step, change in reversed(secants):
            shares.append(step @ (counts * vector))
            vector -= shares[-1] * change
        vector = self.scaling * precondition(vector)
        for (step, change), share in zip(secants, reversed(shares), strict=True):
            vector += (share - change @ (counts * vector)) * step
        direction = np.zeros(pattern.size)
        direction[free] = -vector
        return direction

    def _secants_on(self, entries: Indices, counts: Doubles) -> list[_Secant]:
        """Those with positive curvature there, scaled to make it one."""
        secants = []
        for whole in self.history:
            step, change = whole.step[entries], whole.change[entries]
            if (curvature := step @ (counts * change)) > 0:
                secants.append(_Secant(step * curvature**-0.5, change * curvature**-0.5))
        return secants

    def _search(self, direction: Doubles, orthant: Doubles) -> Evaluation | None:
        here, n = self.here, self.model.n
        objective, x = here.point
        inverter = here.inverse.inverter

        def attempt(length: float) -> Evaluation | None:
            moved = x + length * direction
            moved[moved * orthant < 0] = 0.0
            promised = objective.change(here.gradient, x, moved)
            if promised >= 0 or (moved[:n] < _LEAST_SHARE * x[:n]).any():
                return None
            trial = Point(objective, moved)
            there = Evaluation.at(self.model, trial, inverter, here.pairs, ACCURACY * here.residual)
            if there is None:
                return None
            if inverter.has_cheap_logdet and -promised > _MEASURABLE * n:
                change = there.value - here.value
            else:
                change = objective.change((here.gradient + there.gradient) / 2, x, moved)
            return there if change < 0 else None

        return backtrack(attempt, _PUSHED_HALVINGS if self._is_pushing else _HALVINGS)[1]
