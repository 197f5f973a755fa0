"""Rounds of descent on a working set, each followed by a look at all other pairs."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np

from maxdet.problem.pairs import Pairs
from maxdet.runtime.errors import InfeasibleError
from maxdet.solvers.arrays import Doubles
from maxdet.solvers.inverses.push import PushInverse
from maxdet.solvers.latent.descent import ACCURACY, Descent
from maxdet.solvers.latent.eigenpairs import SPARE, Eigenpairs, leading_directions
from maxdet.solvers.latent.model import Evaluation, Model
from maxdet.solvers.latent.outside import Findings, Lookout
from maxdet.solvers.latent.semidefinite import misalignment, missed_direction
from maxdet.solvers.pattern.objective import Point
from maxdet.solvers.pattern.ranking import strongest
from maxdet.solvers.stepping import (
    BELOW_ROUNDING,
    CHEAP_STEPS,
    CONVERGED,
    OUT_OF_STEPS,
    Patience,
    Stalled,
    shrink_until,
)

Report = Callable[[int, int, int, float], None]  # is told the round, edges, rank and residual

_FIRST_GOAL = 0.05  # of the residual, before any pair has been looked at
_GOAL_SHARE = 0.1  # of the worst violation outside the working set
_NEARLY_COMPLETE = 0.005  # a working set that violates less is solved to the tolerance at once
_WITHIN_TOL = 0.7  # which leaves room for the last change of F
_NEAR = 0.003  # a pair this close to violating is in the set too, to spare a later round
_NEW_NEIGHBOURS = 4  # that a variable may gain in a round, beside doubling its degree
_IDLE_STEPS, _IDLE_ROUNDS, _PROGRESS = 100, 12, 0.9
_SLACK = 0.1  # of tol, in the proof that no eigenvalue was missed
_SLACK_GROWTH = 4
_EIGEN_ACCURACY = 0.1  # of tol / n: a residual's norm sums over the variables
_ROUNDING = 64 * float(np.finfo(float).eps)
_REFIT_STEPS = 100
_RUNAWAY = 1e5  # a diagonal entry of S, which is 1 / (1 - R²) of its variable


class Solution(NamedTuple):
    """On variables of unit variance."""

    model: Model
    here: Evaluation
    kkt: float  # leaves out the count of eigenvalues, unless it was certified
    failure: str | None
    stages: list[dict[str, Any]]


def solve_latent(
    model: Model, tol: float, start: Solution | None, report: Report, certify: bool = True
) -> Solution:
    return _Rounds(model, tol, report, certify).solve(start)


def refitted(solution: Solution, tol: float) -> Evaluation | None:
    """At the least tr C(S - L) - log det(S - L) on its edges and at its rank, with no penalty.

    This is not convex, and the minimum is the one near the solution. None if the estimate runs
    off, as it does when there are too few samples for so many edges.
    """
    model = replace(solution.model, mu=0.0, most_rank=solution.here.pairs.rank)
    objective, x = solution.here.point.on_support()
    point = Point(replace(objective, weights=np.zeros(len(x))), x)
    inverter = model.inverter_for(point, may_push=False)
    start = Evaluation.at(model, point, inverter, solution.here.pairs.vectors, ACCURACY * tol)
    if start is None:
        return None
    descent = Descent(model, start)
    with suppress(Stalled):
        for _ in range(_REFIT_STEPS):
            if descent.here.residual <= tol:
                break
            descent.step()
            if descent.here.point.x[: model.n].max() > _RUNAWAY:
                return None
    here = descent.here
    return Evaluation.at(model, here.point, inverter, here.pairs, ACCURACY * tol**2)


class _Rounds:
    here: Evaluation

    def __init__(self, model: Model, tol: float, report: Report, certify: bool) -> None:
        self.model, self.tol = model, tol
        self.report, self.certify = report, certify
        self.lookout = Lookout(model)
        self.may_push = True
        self.steps_left = CHEAP_STEPS * model.settings.max_iter
        self.stages: list[dict[str, Any]] = []

    def solve(self, start: Solution | None) -> Solution:
        last_goal = _WITHIN_TOL * self.tol
        goal = max(_FIRST_GOAL, last_goal)
        self._begin(start, goal)
        patience = Patience(_IDLE_ROUNDS, _PROGRESS)
        while True:
            began, steps_left = perf_counter(), self.steps_left
            failure = self._descend(goal)
            if not failure and patience.runs_out(goal):
                failure = "its rounds made no progress"
            is_last = bool(failure) or goal == last_goal
            if is_last and self.certify:
                self._sharpen()
            findings = self.lookout.look(self.here, _NEAR)
            kkt = max(self.here.residual + self.here.inverse.error, findings.bound)
            rounding = self._rounding()
            allowed = max(self.tol - rounding, last_goal)
            is_over = bool(failure) or (is_last and kkt <= allowed)
            if is_over and self.certify:
                of_l = self._count_eigenvalues(may_resume=not failure)
                kkt = max(kkt, of_l) + rounding
                is_over = math.isfinite(of_l)
                if is_over and not failure and of_l > self.tol > rounding:
                    failure = "an eigenvalue above one could not be ruled out"
            self._record(began, steps_left - self.steps_left, kkt, failure, is_over)
            if is_over:
                return self._solution(kkt, failure)
            if findings.bound < _NEARLY_COMPLETE:
                goal = last_goal
            else:
                goal = max(min(goal, _GOAL_SHARE * findings.bound), last_goal)
            if self.here.point.n_edges > self.stages[-2:][0]["edges"]:
                patience.renew()
            self._evaluate(self._grown(findings), self.here.pairs, goal)

    def _begin(self, start: Solution | None, goal: float) -> None:
        model = self.model
        if start is None:
            point = Point(model.objective_on(Pairs.join([])), np.ones(model.n))
            vectors = leading_directions(model.correlation, 3 * SPARE, np.empty((0, model.n)))
            self._evaluate(point, vectors, goal)
        else:
            objective, x = start.here.point
            self._evaluate(Point(model.objective_on(objective.pairs), x), start.here.pairs, goal)

    def _evaluate(self, point: Point, start: Eigenpairs | Doubles, goal: float) -> None:
        """At the point, or as near to it as is definite."""
        accuracy = ACCURACY * goal
        inverter = self.model.inverter_for(point, self.may_push)

        def attempt(share: float) -> Evaluation | None:
            return Evaluation.at(self.model, point.shrunk(share), inverter, start, accuracy)

        try:
            found = shrink_until(attempt)
        except Stalled:
            self.may_push = False
            return self._evaluate(point, start, goal)
        assert found, "a positive diagonal is definite"
        self.here = found
        return None

    def _descend(self, goal: float) -> str | None:
        """Return why the goal was not reached, if it was not."""
        descent = Descent(self.model, self.here)
        patience = Patience(_IDLE_STEPS, _PROGRESS)
        try:
            while self.here.residual > goal:
                if not self.steps_left:
                    return OUT_OF_STEPS
                if patience.runs_out(self.here.residual):
                    raise Stalled("its steps made no progress")
                descent.step()
                self.steps_left -= 1
                self.here = here = descent.here
                self._refuse_runaway()
                self.report(
                    len(self.stages) + 1, here.point.n_edges, here.pairs.rank, here.residual
                )
        except Stalled as stalled:
            if not isinstance(self.here.inverse, PushInverse):
                return str(stalled)
            self.may_push = False
            self._evaluate(self.here.point, self.here.pairs, goal)
            return self._descend(goal)
        return None

    def _refuse_runaway(self) -> None:
        problem = self.model.problem
        if problem.covariance.semidefinite and problem.penalty.least > 0:
            return
        if self.here.point.x[: self.model.n].max() > _RUNAWAY:
            raise InfeasibleError(
                "The latent model's estimate grows without bound, so there seems to be no optimum: "
                "no definite matrix lies within alpha of the covariance. Raise alpha."
            )

    def _sharpen(self) -> None:
        """Give the present S a factor in float64 and eigenpairs that a certificate can rest on."""
        here = self.here
        if not (isinstance(here.inverse, PushInverse) or here.inverse.is_double):
            self._evaluate(here.point, here.pairs, 0.0)
        self.here = self.here.sharpened(self.here.pairs.vectors, self._eigen_accuracy)

    @property
    def _eigen_accuracy(self) -> float:
        return _EIGEN_ACCURACY * self.tol / self.model.n

    def _count_eigenvalues(self, may_resume: bool) -> float:
        """A bound on L's violations. Infinite if an eigenvalue was missed, and is now taken in."""
        slack = _SLACK * self.tol
        while (missed := missed_direction(self.model, self.here, slack)) is not None:
            if may_resume:
                vectors = np.vstack([self.here.pairs.vectors, missed])
                wider = self.here.sharpened(vectors, self._eigen_accuracy)
                if wider.pairs.rank > self.here.pairs.rank:
                    self.here = wider
                    return math.inf
            slack = max(_SLACK_GROWTH * slack, _ROUNDING)
        return max(slack, misalignment(self.model, self.here))

    def _rounding(self) -> float:
        """To first order. S - L is nearer to singular than S, by the largest eigenvalue."""
        objective, x = self.here.point
        norm = float(objective.pattern.row_sums(np.abs(x)).max())
        return _ROUNDING * (norm + max(float(self.here.pairs.values[0]), 1.0))

    def _grown(self, findings: Findings) -> Point:
        """Without the pairs that are safely zero, and with each variable's worst violators."""
        objective, x = point = self.here.point
        is_kept = (x != 0) | (np.abs(self.here.gradient) > objective.weights - _NEAR)
        degrees = objective.pattern.row_sums((x != 0).astype(float))
        near = findings.pairs
        chosen = strongest(near, near.values + _NEAR, degrees + _NEW_NEIGHBOURS)
        new = self.model.correlations(near.take(chosen))
        return point.take(np.flatnonzero(is_kept)).extended(new, self.model.weights(new))

    def _record(self, began: float, steps: int, kkt: float, failure: str | None, end: bool) -> None:
        here = self.here
        stop = CONVERGED if end else "other pairs were looked at"
        self.stages.append(
            {
                "alpha": self.model.problem.penalty.shared_weight or math.nan,
                "mu": self.model.mu,
                "inversion": "push" if isinstance(here.inverse, PushInverse) else "chordal",
                "pairs": len(here.point.x) - self.model.n,
                "edges": here.point.n_edges,
                "rank": here.pairs.rank,
                "steps": steps,
                "seconds": perf_counter() - began,
                "residual": kkt,
                "stop": failure or stop,
            }
        )

    def _solution(self, kkt: float, failure: str | None) -> Solution:
        if kkt <= self.tol:
            failure = None
        elif not failure:
            failure = BELOW_ROUNDING
        self.stages[-1]["stop"] = failure or CONVERGED
        return Solution(self.model, self.here, kkt, failure, self.stages)
