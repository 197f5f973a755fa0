"""Quasi-Newton steps on a working set, each at the cost of one sparse factorisation."""

import math
from functools import cached_property

import numpy as np

from maxdet.problem.pairs import Pairs
from maxdet.solvers.arrays import Doubles, Indices
from maxdet.solvers.certificate.iterate import Iterate, is_fair_start
from maxdet.solvers.conjugate_gradients import dot
from maxdet.solvers.exact.working_set.local import LocalSteps
from maxdet.solvers.exact.working_set.metric import Secant
from maxdet.solvers.exact.working_set.spectrum import DominantSpace
from maxdet.solvers.exact.working_set.step import surrogate_step
from maxdet.solvers.exact.working_set.surrogate import MEMORY, Surrogate
from maxdet.solvers.inverses.chordal import ChordalInverse, ChordalInverter
from maxdet.solvers.pattern.objective import Point, steepest
from maxdet.solvers.pattern.subproblem import Subproblem
from maxdet.solvers.stepping import Stalled, backtrack, shrink_until

NEAR = 0.003  # a pair this close to violating is in the set too, to spare a later round
# Below these root mean square violations, steps use the neighbourhoods. The second is for a step
# that takes in new pairs, or comes after a short one, since the surrogate settles signs better.
_LOCAL, _LOCAL_IF_WARY = 0.015, 3e-3
_FAR = 3e-3  # the root mean square violation above which a step may lose definiteness
_MOST_GROWTH = 3.0  # of W's largest eigenvalue in one step; it takes many to undo an excess
_TRIES, _SHORTENING = 10, 0.6  # to keep within that
_HALVINGS = 8
_LONG = 0.5  # of a full step
_REMEMBERED = 20  # steps
_WORTH_PRUNING = 0.85  # of the set
_MEASURABLE = 1e-5  # for each variable: a smaller change of log det X drowns in its rounding
_BLOCK_SHARE = 0.25  # of the memory, for the neighbourhoods


class QuasiNewton:
    inverse: ChordalInverse
    gradient: Doubles
    residual: float  # the largest violation
    typical: float  # their root mean square

    def __init__(
        self, problem: Subproblem, point: Point, inverter: ChordalInverter, is_fixed: bool
    ) -> None:
        self.problem, self.point, self.inverter = problem, point, inverter
        self.is_fixed = is_fixed  # the set holds all allowed pairs, and none ever leaves
        self.dtype: type = np.float32  # of the next factorisation
        self.history: list[Secant] = []
        self.local: LocalSteps | None = None
        self.steps = 0
        self.length = 1.0  # of the last step
        self.short_local_step: int | None = None  # the number of the latest
        self._evaluate()

    @classmethod
    def on_support(cls, problem: Subproblem, start: Point) -> "QuasiNewton":
        point = start.on_support()
        point = point.take(_by_rows(point))
        return cls(problem, point, ChordalInverter.of(problem, point.objective.pattern), False)

    @classmethod
    def on_fixed_set(cls, problem: Subproblem, start: Point) -> "QuasiNewton":
        whole = problem.objective.pattern
        point = problem.on_whole_pattern(start)
        if point.objective.pattern is not whole:
            point = point.take(_by_rows(point))
        inverter = ChordalInverter(point.objective.pattern, whole.embedding, whole.supernodes)
        return cls(problem, point, inverter, True)

    @cached_property
    def space(self) -> DominantSpace:
        return DominantSpace(self.problem.n)

    @property
    def is_double(self) -> bool:
        return self.inverse.is_double

    @property
    def is_steady(self) -> bool:
        """After a short step the violations say little of how near the optimum is."""
        return self.length > _LONG

    @property
    def seems_weakly_coupled(self) -> bool:
        """A thin prior is taken to be, until a step falls short. W then has no dominant part."""
        return self.is_fixed and self.short_local_step is None

    def iterate(self) -> Iterate:
        return Iterate(self.problem, self.point, self.inverse)

    def evaluate_in_double(self) -> None:
        self.dtype = np.float64
        if not self.is_double:
            self._evaluate()

    def add(self, pairs: Pairs, weights: Doubles, w: Doubles) -> None:
        """These pairs, at which W is known. A `step` must follow."""
        self.point = self.point.extended(pairs, weights)
        self.gradient = np.append(self.gradient, pairs.values - w)
        self.history = []
        self._keep(_by_rows(self.point))

    def step(self) -> None:
        has_grown = self.point.objective.pattern is not self.inverter.pattern
        is_local = self._suits_local_step(has_grown)
        target = self._local_target() if is_local else self._surrogate_target()
        self.steps += 1
        kept = self._needed(target)
        logdet = self.inverse.logdet
        del self.inverse  # there is never more than one factor
        if has_grown or (len(kept) < _WORTH_PRUNING * len(target) and not self.is_fixed):
            target = target[kept]
            self._keep(kept)
            self.inverter = self.inverter.on(self.point.objective.pattern)
        self.length = self._search(target, logdet)
        if not self.length:
            self.history = []
            self._evaluate()
        if is_local and self.length < _LONG:
            self.short_local_step = self.steps
        elif not self.length:
            if self.dtype is np.float64:
                raise Stalled("the line search failed")
            self.dtype = np.float64

    def _suits_local_step(self, has_grown: bool) -> bool:
        if self.short_local_step == self.steps:
            return False
        is_wary = has_grown or self.short_local_step is not None
        return self.seems_weakly_coupled or self.typical < (_LOCAL_IF_WARY if is_wary else _LOCAL)

    def _local_target(self) -> Doubles:
        space = None if self.seems_weakly_coupled else self.space
        if not self.local or self.local.space is not space:
            self.local = LocalSteps(space, _BLOCK_SHARE * self.problem.room)
        return self.local.target(
            self.point, self.gradient, self.inverse, self.history, self.typical
        )

    def _surrogate_target(self) -> Doubles:
        objective, x = self.point
        n = self.problem.n
        loadings = self.space.loadings(self.inverse)
        # Where W violates, it is about to move to its limit. The surrogate anticipates that.
        w = objective.s - np.clip(self.gradient, -objective.weights, objective.weights)
        w[:n] = 1 - self.gradient[:n]
        surrogate = Surrogate.of(objective.pattern, x, w, loadings)
        surrogate = surrogate.updated(self.history[-MEMORY:], objective.pattern.multiplicity)
        return surrogate_step(self.point, self.gradient, surrogate)

    def _needed(self, target: Doubles) -> Indices:
        objective, x = self.point
        is_needed = (x != 0) | (target != 0)
        if self.typical < _FAR:
            is_needed |= np.abs(self.gradient) > objective.weights - NEAR
        return np.flatnonzero(is_needed)

    def _keep(self, entries: Indices) -> None:
        self.point, self.gradient = self.point.take(entries), self.gradient[entries]
        n = self.problem.n
        secants = (Secant.of(step[entries], change[entries], n) for step, change in self.history)
        self.history = [secant for secant in secants if secant]
        self.local = None

    def _move(self, point: Point, inverse: ChordalInverse) -> None:
        self.point, self.inverse = point, inverse
        self.gradient = point.objective.s - inverse.values
        violations = steepest(self.gradient, point.x, point.objective.weights)
        self.residual = float(np.abs(violations).max())
        self.typical = math.sqrt(dot(violations, violations) / len(violations))

    def _evaluate(self) -> None:
        """At the present point, or as near to it as is safely definite."""

        def attempt(share: float) -> tuple[Point, ChordalInverse] | None:
            trial = self.point.shrunk(share)
            inverse = self.inverter.invert(trial.x, 0.0, self.dtype)
            if not inverse or (share and not is_fair_start(inverse, self.problem.n)):
                return None
            return trial, inverse

        found = attempt(1.0) if self.dtype is np.float32 else None
        if not found:
            self.dtype = np.float64
            found = shrink_until(attempt)
        assert found, "a positive diagonal is definite"
        self._move(*found)

    def _safe_length(self, target: Doubles) -> float:
        """Far cheaper than a factorisation that fails."""
        if self.seems_weakly_coupled or self.typical <= _FAR:
            return 1.0
        objective, x = self.point
        here, there = (objective.pattern.matrix(end.astype(np.float32)) for end in (x, target))
        least = self.space.least_eigenvalue(here) / _MOST_GROWTH

        def attempt(length: float) -> float | None:
            trial = here._replace(values=here.values + length * (there.values - here.values))
            return length if self.space.least_eigenvalue(trial) > least else None

        return backtrack(attempt, _TRIES, factor=_SHORTENING)[1] or _SHORTENING**_TRIES

    def _search(self, target: Doubles, logdet: float) -> float:
        """Move towards the target. Return the step's length: zero if none lowers the objective."""
        objective, x = self.point
        gradient, n = self.gradient, self.problem.n
        is_measurable = -objective.change(gradient, x, target) > _MEASURABLE * n

        def attempt(length: float) -> tuple[Point, ChordalInverse] | None:
            trial = self.point.towards(target, length)
            if not (inverse := self.inverter.invert(trial.x, 0.0, self.dtype)):
                return None
            if is_measurable:
                change = objective.change(objective.s, x, trial.x) - (inverse.logdet - logdet)
            else:
                change = objective.change((gradient + objective.s - inverse.values) / 2, x, trial.x)
            return (trial, inverse) if change < 0 else None

        length, found = backtrack(attempt, _HALVINGS, self._safe_length(target))
        if found:
            self._move(*found)
            if secant := Secant.of(self.point.x - x, self.gradient - gradient, n):
                self.history = [*self.history[1 - _REMEMBERED :], secant]
        return length


def _by_rows(point: Point) -> Indices:
    """The order of its entries that the steps need."""
    n, rows = point.objective.pattern.n, point.objective.pattern.rows
    return np.append(np.arange(n), n + np.argsort(rows[n:], kind="stable"))
