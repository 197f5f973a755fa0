"""The plan of `GraphicalLassoCV`, which is scikit-learn's: each grid refines the one before."""

from dataclasses import dataclass, field

import numpy as np

from maxdet.fitting.grid import check_grid, survey
from maxdet.problem.problem import Problem
from maxdet.screening.options import Options
from maxdet.selection.rule import Point, Rule
from maxdet.selection.search import Explored, best_of

_SPAN = 100  # the ratio of the first grid's ends, and of a grid that goes on below the last
_NEAR = 1.01  # of the least alpha allowed: so near to it, going on below gains nothing


@dataclass(frozen=True)
class Refinement:
    """A finer grid may hold an earlier alpha. It is solved once, and noted in `repeated`."""

    largest: float
    least: float  # below it the estimates would be too dense
    size: int
    n_grids: int
    repeated: list[float] = field(default_factory=list)

    @classmethod
    def of(cls, problem: Problem, size: int, n_grids: int, options: Options) -> "Refinement":
        screened, largest = survey(problem, options)
        return cls(largest, screened.penalty.level, size, n_grids)

    @property
    def likely_least(self) -> float:
        return max(self.largest / _SPAN, self.least)

    def explore(self, rule: Rule) -> Explored:
        points = rule.evaluate(check_grid(np.geomspace(self.largest, self.likely_least, self.size)))
        for _ in range(self.n_grids - 1):
            tried = [point.alpha for point in points]
            grid = self._finer_grid(tried, best_of(rule, points))
            self.repeated.extend(alpha for alpha in grid if alpha in tried)
            if new := [alpha for alpha in grid if alpha not in tried]:
                points = sorted(points + rule.evaluate(new), key=lambda point: -point.alpha)
        return Explored(points, "given")

    def _finer_grid(self, tried: list[float], best: Point) -> list[float]:
        """Between the best alpha's neighbours, or on below it if it is the last."""
        place = tried.index(best.alpha)
        above = tried[max(place - 1, 0)]
        if place + 1 < len(tried):
            ends = above, tried[place + 1]
        elif best.alpha > _NEAR * self.least:
            ends = best.alpha, max(best.alpha / _SPAN, self.least)
        else:
            ends = above, best.alpha
        return [float(alpha) for alpha in np.geomspace(*ends, self.size + 2)[1:-1]]
