"""Choosing alpha by the extended Bayesian information criterion of Foygel and Drton (2010)."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from maxdet.fitting.rough import Rough, RoughPath
from maxdet.problem import validation
from maxdet.runtime.errors import InfeasibleError, InputError, TooLargeError
from maxdet.selection.request import Request
from maxdet.selection.rule import Point, has_turned, noise_level, status_of, work_of

_FITS_PER_REFIT = 20  # a completion has no penalty to keep it well conditioned


class Ebic:
    """N (tr(CX) - log det X) + edges (log N + 4 gamma log n), where less is better."""

    column, batch = "ebic", 1

    def __init__(
        self,
        request: Request,
        least: float,
        n_samples: int | None,
        gamma: float,
        refit: bool,
        advance: Callable[[int], object],
    ) -> None:
        covariance, settings = request.problem.covariance, request.settings
        if (count := covariance.n_samples if n_samples is None else n_samples) is None:
            raise InputError("The EBIC of a precomputed covariance needs n_samples.")
        self.n_samples = validation.check_count(count, "n_samples", 2)
        quiet = replace(settings.options, progress=False)
        rough = replace(settings, tol=request.rough_tol, options=quiet)
        self.path = RoughPath(request.problem, rough, least)
        self.refit, self.advance = refit, advance
        self.per_edge = math.log(count) + 4 * gamma * math.log(covariance.n)
        self.variances = covariance.variances
        self.noise = noise_level(covariance.variances, count)
        self._refitted: tuple[np.ndarray, Rough] | None = None

    def evaluate(self, alphas: list[float]) -> list[Point]:
        points: list[Point] = []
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

    def _point(self, alpha: float) -> Point:
        rough = None
        try:
            rough = self.path.at(alpha)
            scored = self._refit(rough) if self.refit and rough.n_edges else rough
        except (InfeasibleError, TooLargeError) as error:
            is_refit = rough is not None and isinstance(error, InfeasibleError)
            status = "no_refit" if is_refit else status_of(error)
            return Point(alpha, status=status, message=str(error))
        score = self.n_samples * (scored.trace - scored.logdet) + rough.n_edges * self.per_edge
        work = work_of(rough, self.variances) * (1 + _FITS_PER_REFIT * self.refit)
        return Point(alpha, score, rough.n_edges, work)

    def _refit(self, rough: Rough) -> Rough:
        """Alphas with the same edges get the very same score, so rounding cannot pick one."""
        keys = np.sort(rough.edges.keys())
        if self._refitted is None or not np.array_equal(keys, self._refitted[0]):
            self._refitted = keys, self.path.refit(rough)
        return self._refitted[1]
