"""A point with its inverse, and the bound on its violations of optimality."""

from functools import cached_property

import numpy as np

from maxdet.solvers.certificate.outside import Look, look_outside
from maxdet.solvers.inverses.chordal import ChordalInverter
from maxdet.solvers.inverses.dense import DenseInverter
from maxdet.solvers.inverses.factoring import sparse_inverter
from maxdet.solvers.inverses.inverse import Inverse, Inverter
from maxdet.solvers.pattern.objective import Point, steepest
from maxdet.solvers.pattern.pattern import Pattern
from maxdet.solvers.pattern.subproblem import Subproblem
from maxdet.solvers.stepping import Stalled, shrink_until

_EPSILON = float(np.finfo(float).eps)
_PLAIN_ROUNDINGS, _AMPLIFIED_ROUNDINGS = 64, 4
_NEGLIGIBLE = 0.02  # of the residual: a bound on rounding that is not worth sharpening
_LARGEST_VARIANCE = 10.0  # W_ii is one at the optimum, and a step can only halve it


class Iterate:
    """`look` is for a caller who has another proof about the pairs outside the pattern."""

    def __init__(
        self, problem: Subproblem, point: Point, inverse: Inverse, look: Look | None = None
    ) -> None:
        self.problem, self.point, self.inverse = problem, point, inverse
        self.objective, self.x = point
        self.gradient = self.objective.s - inverse.values
        self.violations = np.abs(steepest(self.gradient, self.x, self.objective.weights))
        self.residual = float(self.violations.max())
        self._look = look

    @cached_property
    def norm(self) -> float:
        """A bound on X's largest eigenvalue."""
        return float(self.objective.pattern.row_sums(np.abs(self.x)).max())

    @cached_property
    def rounding(self) -> float:
        """Rounding perturbs X by about ε ‖X‖, and so W_ij by ε ‖X‖ ‖W_i‖ ‖W_j‖."""

        def bound(square: float) -> float:
            return float(_EPSILON * (_PLAIN_ROUNDINGS + _AMPLIFIED_ROUNDINGS * self.norm * square))

        nodes = np.arange(self.problem.n)
        variances = self.inverse.values[nodes]
        rough = bound(variances.max() * variances.sum())  # as ‖W_i‖² ≤ W_ii tr W
        if rough < _NEGLIGIBLE * self.residual:
            return rough
        hessian = self.inverse.hessian(self.objective.pattern.take(nodes), nodes)
        return bound(hessian(np.ones(len(nodes))).max())

    def look(self, near: float = 0.0) -> Look:
        """The first one stands: `near` changes only the pairs that it suggests."""
        if self._look is None:
            self._look = look_outside(self.problem, self.objective, self.inverse, near, False)
        return self._look

    @property
    def kkt(self) -> float:
        """A bound on the violation at every pair."""
        return max(self.residual + self.inverse.error, self.look().bound) + self.rounding


def factor_for(problem: Subproblem, support: Pattern) -> ChordalInverter | None:
    """A sparse factor if it is quicker than all of W, or all that fits."""
    if not problem.has_room_for_all_of_w:
        return ChordalInverter.of(problem, support)
    return sparse_inverter(support) if problem.is_connected else None


def factored(problem: Subproblem, point: Point) -> tuple[Point, Inverter]:
    """The point on the pattern where it is quickest to invert exactly, and that way."""
    support = point.on_support()
    if inverter := factor_for(problem, support.objective.pattern):
        return support, inverter
    point = problem.on_whole_pattern(point)
    return point, DenseInverter.of(problem, point.objective.pattern)


def is_fair_start(inverse: Inverse, n: int) -> bool:
    return bool(inverse.values[:n].max() < _LARGEST_VARIANCE)


def nearest_iterate(
    problem: Subproblem, point: Point, inverter: Inverter, accuracy: float = 0.0
) -> Iterate | None:
    """At the point, drawn towards its diagonal as far as it takes to make it safely definite."""

    def attempt(share: float) -> Iterate | None:
        trial = point.shrunk(share)
        try:
            inverse = inverter.invert(trial.x, accuracy)
        except Stalled:
            return None
        if inverse is None or (share and not is_fair_start(inverse, problem.n)):
            return None
        return Iterate(problem, trial, inverse)

    return shrink_until(attempt)
