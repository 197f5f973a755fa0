"""Choosing alpha by the extended Bayesian information criterion of Foygel and Drton (2010)."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from maxdet.estimate.result import extended_bic
from maxdet.fitting.rough import Rough, RoughPath, SmallPath
from maxdet.problem import validation
from maxdet.runtime.errors import InfeasibleError, InputError, TooLargeError
from maxdet.selection.rule import (
    Point,
    effective_samples,
    has_turned,
    noise_level,
    status_of,
    work_of,
)

# A refit has no penalty to keep it well conditioned. It costs about so many fits where variables
# are weakly coupled, and more as their neighbours predict them better.
_FITS_PER_REFIT = 20
_MOST_INFLATION = 10.0


class Ebic:
    """Less is better. With a `refit_effort` it scores the maximum-likelihood estimates."""

    column = "ebic"
    batch = 1

    def __init__(
        self,
        path: RoughPath,
        gamma: float,
        refit_effort: float | None,
        advance: Callable[[int], object],
        n_samples: int | None = None,
    ) -> None:
        covariance = path.problem.covariance
        if n_samples is not None:
            n_samples = validation.check_count(n_samples, "n_samples", 2)
        if (count := effective_samples(covariance, n_samples)) is None:
            raise InputError("The EBIC of a precomputed covariance needs n_samples.")
        self.path = path
        self.refit_effort = refit_effort
        self.advance = advance
        self.noise = noise_level(covariance, count)
        self.score = partial(extended_bic, n_variables=covariance.n, n_samples=count, gamma=gamma)
        self._refitted: tuple[np.ndarray, Rough] | None = None

    @property
    def price_of_an_edge(self) -> float:
        """What an edge that is nearly zero adds. A refit would gain by it too."""
        return 0.0 if self.refit_effort else self.score(0.0, 1)

    def evaluate(self, alphas: list[float]) -> list[Point]:
        if points := self._all_at_once(alphas):
            return points
        for alpha in alphas:
            if points and points[-1].status != "ok":  # smaller alphas would fail too, and slowly
                points.append(Point(alpha, status=points[-1].status, message=points[-1].message))
            else:
                points.append(self._point(alpha))
            self.advance(1)
        return points

    def best(self, points: Sequence[Point]) -> Point:
        return min(points, key=lambda point: point.score)

    def is_settled(self, points: Sequence[Point]) -> bool:
        return has_turned([p.alpha for p in points], [p.score for p in points], self.noise)

    def _all_at_once(self, alphas: list[float]) -> list[Point]:
        """No points, unless the path can score them without their estimates."""
        if self.refit_effort or not isinstance(self.path, SmallPath):
            return []
        if (found := self.path.losses(alphas)) is None:
            return []
        self.advance(len(alphas))
        losses, counts = found
        n = self.path.problem.covariance.n
        scores = self.score(1.0, 0) * losses + self.price_of_an_edge * counts
        columns = scores.tolist(), counts.tolist(), (float(n) * counts).tolist()
        return list(map(Point, alphas, *columns))

    def _point(self, alpha: float) -> Point:
        try:
            rough = self.path.at(alpha)
            if not self.refit_effort or not rough.n_edges:
                return self._scored(rough, rough, work_of(rough))
        except (InfeasibleError, TooLargeError) as error:
            return Point(alpha, status=status_of(error), message=str(error))
        try:
            refitted = self._refit(rough, self.refit_effort)
        except InfeasibleError as error:
            return Point(alpha, status="no_refit", message=str(error))
        except TooLargeError as error:
            return Point(alpha, status="costly_refit", message=str(error))
        return self._scored(rough, refitted, work_of(rough) * (1 + _cost_in_fits(refitted)))

    def _scored(self, rough: Rough, estimate: Rough, work: float) -> Point:
        score = self.score(estimate.trace - estimate.logdet, rough.n_edges)
        return Point(rough.alpha, score, rough.n_edges, work)

    def _refit(self, rough: Rough, effort: float) -> Rough:
        """Alphas with the same edges get the very same score, so rounding cannot pick one."""
        keys = np.sort(rough.edges.keys())
        if self._refitted is None or not np.array_equal(keys, self._refitted[0]):
            self._refitted = keys, self.path.refit(rough, effort)
        return self._refitted[1]


def _cost_in_fits(refitted: Rough) -> float:
    """By the mean variance inflation, in whole tenths so that rounding seldom matters."""
    inflations = np.minimum(refitted.covariance.variances * refitted.diagonal, _MOST_INFLATION)
    return _FITS_PER_REFIT * round(float(inflations.mean()), 1)
