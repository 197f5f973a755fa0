"""The walk over alphas that every rule shares: where it starts, and when it stops."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from maxdet.fitting.path import survey
from maxdet.problem.problem import Problem
from maxdet.runtime.errors import InfeasibleError
from maxdet.screening.options import Options
from maxdet.selection.rule import Point, Rule

STEPS = 20
_SPAN = 0.05  # of the largest covariance: where the first steps end, as in `graphical_lasso_path`
_FINEST_RATIO = 0.999
_FLOOR = 1e-3  # of the largest covariance or a typical variance: a smaller alpha changes little
# In the units of `work_of`, and as much again for every 25,000 variables. At 12,000 strongly
# coupled variables that is about two fits with 130,000 edges.
_BUDGET, _VARIABLES_PER_BUDGET = 2.5e9, 25_000
_STEEPEST_GROWTH = 16.0  # that is expected of the work from one alpha to the next


class Search(NamedTuple):
    points: list[Point]  # from the largest alpha down
    best: Point
    stop: str  # "settled", "cost", "floor", "unsolved", or "given" for a grid set by hand

    @property
    def solved(self) -> list[Point]:
        return _solved(self.points)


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
        screened, top = survey(problem, options)
        least = max(_SPAN * top, screened.penalty.level)
        ratio = min((least / top) ** (1 / (steps - 1)), _FINEST_RATIO)
        floor = _FLOOR * min(top, float(np.median(problem.covariance.variances)))
        budget = effort * _BUDGET * (1 + problem.covariance.n / _VARIABLES_PER_BUDGET)
        return cls(top, ratio, floor, budget, least)

    def alphas(self, start: int, stop: int) -> list[float]:
        steps = (self.top * self.ratio**step for step in range(start, stop))
        return [alpha for alpha in steps if alpha >= self.floor]


def search_for(rule: Rule, plan: Ladder | list[float]) -> Search:
    if isinstance(plan, Ladder):
        return _search_ladder(rule, plan)
    return _conclude(rule, rule.evaluate(plan), "given")


def _search_ladder(rule: Rule, ladder: Ladder) -> Search:
    points = rule.evaluate([ladder.top])
    while not (stop := _reason_to_stop(rule, ladder, points)):
        count = _affordable(points, ladder.budget, rule.batch)
        points += rule.evaluate(ladder.alphas(len(points), len(points) + count))
    # A part of the samples can have edges where the whole has none. Strides double on the way up.
    step = 0
    while _may_gain_above(rule.best, points):
        step = 2 * step - 1
        points = rule.evaluate(ladder.alphas(step, step + 1)) + points
    return _conclude(rule, points, stop)


def _reason_to_stop(rule: Rule, ladder: Ladder, points: list[Point]) -> str:
    if points[-1].status != "ok":
        return "unsolved"
    if rule.is_settled(points):
        return "settled"
    if not ladder.alphas(len(points), len(points) + 1):
        return "floor"
    return "" if _affordable(points, ladder.budget, 1) else "cost"


def _affordable(points: list[Point], budget: float, most: int) -> int:
    """How many more alphas the budget allows. Past the first, they must fit if growth quickens."""
    works = [0.0, *(point.work for point in points)]
    growth = min(max(works[-1] / (works[-2] or 1), 1), _STEEPEST_GROWTH)
    if len(points) == 1:  # there is no growth to go by
        growth, most = 1, most if works[-1] * _STEEPEST_GROWTH ** (most + 1) < budget else 1
    work, spent = works[-1], sum(works)
    for count in range(most):
        work *= growth if count == 0 else min(growth**2, _STEEPEST_GROWTH)
        if (spent := spent + work) > budget:
            return count
    return most


def _may_gain_above(best: Callable[[list[Point]], Point], points: list[Point]) -> bool:
    first = points[0]
    if first.status != "ok":
        return first.status == "infeasible"
    return first.edges > 0 and best(_solved(points)) is first


def _solved(points: list[Point]) -> list[Point]:
    return [point for point in points if point.status == "ok"]


def _conclude(rule: Rule, points: list[Point], stop: str) -> Search:
    if not (solved := _solved(points)):
        raise InfeasibleError(f"No alpha of the grid was solved: raise them. {points[0].message}")
    return Search(points, rule.best(solved), stop)
