"""The plan of `select_alpha`: down from the first edge, until the rule settles or work runs out."""

from dataclasses import dataclass

import numpy as np

from maxdet.fitting.grid import grid_range
from maxdet.problem.problem import Problem
from maxdet.screening.options import Options
from maxdet.selection.rule import Point, Rule, solved_among
from maxdet.selection.search import Explored

STEPS = 20
_SPAN = 0.05  # of the largest covariance: where the first steps end, as in `graphical_lasso_path`
_FINEST_RATIO = 0.999
_FLOOR = 1e-3  # of the largest covariance or a typical variance: a smaller alpha changes little
# In the units of `work_of`, and as much again for every 25,000 variables. At 12,000 strongly
# coupled variables that is about two fits with 130,000 edges.
_BUDGET = 2.5e9
_VARIABLES_PER_BUDGET = 25_000
_STEEPEST_GROWTH = 16.0  # that is expected of the work from one alpha to the next


@dataclass(frozen=True)
class Ladder:
    """Alphas in geometric steps. Step 0 is the least alpha at which the estimate has no edge."""

    top: float
    ratio: float
    floor: float
    budget: float
    likely_least: float

    @classmethod
    def of(cls, problem: Problem, steps: int, effort: float, options: Options) -> "Ladder":
        lowest, top = grid_range(problem, options)
        least = max(_SPAN * top, lowest)
        ratio = min((least / top) ** (1 / (steps - 1)), _FINEST_RATIO)
        floor = _FLOOR * min(top, float(np.median(problem.covariance.variances)))
        budget = effort * _BUDGET * (1 + problem.covariance.n / _VARIABLES_PER_BUDGET)
        return cls(top, ratio, floor, budget, least)

    def explore(self, rule: Rule) -> Explored:
        points = rule.evaluate([self.top])
        while not (stop := self._reason_to_stop(rule, points)):
            count = self._affordable(points, rule.batch)
            points += rule.evaluate(self._alphas(len(points), count))
        shortfall = _forecast(points, 1)[0] / self.budget
        # Some of the samples can have edges where the whole has none. Strides double on the way up.
        step = 0
        while _may_gain_above(rule, points):
            step = 2 * step - 1
            points = rule.evaluate(self._alphas(step, 1)) + points
        return Explored(points, stop, shortfall)

    def _alphas(self, first_step: int, count: int) -> list[float]:
        steps = (self.top * self.ratio**step for step in range(first_step, first_step + count))
        return [alpha for alpha in steps if alpha >= self.floor]

    def _reason_to_stop(self, rule: Rule, points: list[Point]) -> str:
        if points[-1].status == "costly_refit":
            return "cost"
        if points[-1].status != "ok":
            return "unsolved"
        if rule.is_settled(points):
            return "settled"
        if not self._alphas(len(points), 1):
            return "floor"
        return "" if self._affordable(points, 1) else "cost"

    def _affordable(self, points: list[Point], most: int) -> int:
        """How many more alphas the budget allows."""
        if len(points) == 1 and points[0].work * _STEEPEST_GROWTH ** (most + 1) >= self.budget:
            most = 1  # there is no growth to go by
        return len([total for total in _forecast(points, most) if total <= self.budget])


def _forecast(points: list[Point], count: int) -> list[float]:
    """The work in all after each of the next alphas. Past the first, growth is taken to quicken."""
    work = points[-1].work
    growth = 1.0
    if len(points) > 1:
        growth = min(max(work / max(points[-2].work, 1), 1), _STEEPEST_GROWTH)
    totals = []
    spent = sum(point.work for point in points)
    for step in range(count):
        work *= growth if step == 0 else min(growth**2, _STEEPEST_GROWTH)
        spent += work
        totals.append(spent)
    return totals


def _may_gain_above(rule: Rule, points: list[Point]) -> bool:
    first = points[0]
    if first.status != "ok":
        return first.status == "infeasible"
    return first.edges > 0 and rule.best(solved_among(points)) is first
