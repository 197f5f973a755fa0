"""The one search over alphas: a plan says which to try, and a rule scores them."""

from typing import NamedTuple, Protocol

from maxdet.runtime.errors import InfeasibleError
from maxdet.selection.rule import Point, Rule, solved_among


class Explored(NamedTuple):
    points: list[Point]  # from the largest alpha down
    stop: str  # "settled", "cost", "floor", "unsolved", or "given" if the plan has its own end
    shortfall: float = 1.0  # after a stop for cost, how many budgets the next alpha would need


class Plan(Protocol):
    @property
    def likely_least(self) -> float:
        """The least alpha that will probably be tried, down to which it pays to screen."""

    def explore(self, rule: Rule) -> Explored: ...


class Grid(NamedTuple):
    """Falling alphas that are all tried."""

    alphas: list[float]

    @property
    def likely_least(self) -> float:
        return self.alphas[-1]

    def explore(self, rule: Rule) -> Explored:
        return Explored(rule.evaluate(self.alphas), "given")


class Search(NamedTuple):
    points: list[Point]
    stop: str
    shortfall: float
    best: Point

    @property
    def solved(self) -> list[Point]:
        return solved_among(self.points)


def search_for(rule: Rule, plan: Plan) -> Search:
    explored = plan.explore(rule)
    return Search(*explored, best_of(rule, explored.points))


def best_of(rule: Rule, points: list[Point]) -> Point:
    if not (solved := solved_among(points)):
        raise InfeasibleError(f"No alpha of the grid was solved: raise them. {points[0].message}")
    return rule.best(solved)
