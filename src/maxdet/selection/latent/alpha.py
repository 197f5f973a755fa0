"""Choosing alpha by the extended BIC of each estimate's refit.

Both penalties shrink, and false edges make up for that, so the estimate's own likelihood would ask
for far too many. A refit keeps the edges and the rank, and drops the penalties.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from maxdet.estimate.latent import price_of_factors
from maxdet.estimate.result import extended_bic
from maxdet.runtime.errors import InfeasibleError, TooLargeError
from maxdet.runtime.jit import Array
from maxdet.selection.latent.rank import Fits
from maxdet.solvers.latent.model import Evaluation
from maxdet.solvers.latent.solve import Solution, refitted

ROUGH_TOL = 1e-3  # it moves only edges that are nearly zero
_REFIT_TOL = 0.03  # over √N: the loss is then off by far less than the price of an edge
_RATIO = 0.75  # of each alpha to the one before
_REFINEMENTS = 2  # each halves the distance to the best alpha's neighbours
_TURNED = 4  # prices of an edge above the least score


class Choice(NamedTuple):
    candidates: list[dict[str, Any]]
    notes: list[str]


def choose_alpha(fits: Fits, n_samples: int, gamma: float) -> Choice:
    """Leaves `fits` at the best alpha."""
    search = _Search(fits, n_samples, gamma)
    notes = search.descend()
    ratio = _RATIO
    for _ in range(_REFINEMENTS):
        ratio = math.sqrt(ratio)
        search.try_beside_best(ratio)
    fits.resume_from(search.best)
    return Choice(sorted(search.rows, key=lambda row: -row["alpha"]), notes)


def confirmations(solution: Solution, n_samples: int, gamma: float) -> dict[str, Array]:
    """The result's fields on its refit, with the edges in row-major order. Empty if it has none.

    Dropping an edge with the partial correlation r costs about N r² or more. It is confirmed if
    that is above its price.
    """
    if (refit := _refit(solution, n_samples)) is None:
        return {}
    objective, x = refit.point
    n = objective.pattern.n
    partial = -objective.pattern.pairs(x).scaled(x[:n] ** -0.5).sorted().values
    price = extended_bic(0.0, 1, n, n_samples, gamma)
    return {"refitted": partial, "confirmed": n_samples * partial**2 > price}


def _refit(solution: Solution, n_samples: int) -> Evaluation | None:
    return refitted(solution, _REFIT_TOL / math.sqrt(n_samples))


class _Search:
    best: Solution

    def __init__(self, fits: Fits, n_samples: int, gamma: float) -> None:
        self.fits, self.n_samples, self.gamma = fits, n_samples, gamma
        self.rows: list[dict[str, Any]] = []
        self.least = math.inf
        self.scores: dict[tuple[int, bytes], float] = {}  # by rank and edges

    def descend(self) -> list[str]:
        """From an alpha that allows no edge, until the score has turned or all is noise."""
        alpha = float(self.fits.model.problem.covariance.plain_variances.max())
        price = extended_bic(0.0, 1, self.fits.model.n, self.n_samples, self.gamma)
        score = self._try(alpha)
        while score <= self.least + _TURNED * price and alpha > self._noise():
            alpha *= _RATIO
            try:
                score = self._try(alpha)
            except (InfeasibleError, TooLargeError) as error:
                return [f"The search stopped at alpha = {alpha:.3g}, before the EBIC rose. {error}"]
        return []

    def try_beside_best(self, ratio: float) -> None:
        tried = [row["alpha"] for row in self.rows]
        best = self.best
        if not best.here.point.n_edges:
            return
        level = best.model.problem.penalty.level
        for alpha in (level / ratio, level * ratio):
            if min(tried) < alpha < max(tried):
                self.fits.resume_from(best)
                self._try(alpha)

    def _noise(self) -> float:
        """The standard error of a typical covariance, once all that explains it is taken out."""
        assert self.fits.latest
        model, x = self.fits.latest.model, self.fits.latest.here.point.x
        left = model.problem.covariance.plain_variances / x[: model.n]
        return float(np.median(left)) / math.sqrt(self.n_samples)

    def _try(self, alpha: float) -> float:
        solution = self.fits.at(alpha, ROUGH_TOL)
        here = solution.here
        score = self._score(solution)
        sizes = {"rank": here.pairs.rank, "edges": here.point.n_edges}
        self.rows.append({"alpha": alpha, "mu": solution.model.mu, **sizes, "ebic": score})
        if score < self.least or len(self.rows) == 1:
            self.best, self.least = solution, score
        return score

    def _score(self, solution: Solution) -> float:
        """The same edges get the very same score, so rounding cannot choose among them."""
        model, here = solution.model, solution.here
        edges = here.point.on_support().objective.pairs
        key = here.pairs.rank, np.sort(edges.keys()).tobytes()
        if key not in self.scores:
            refit = _refit(solution, self.n_samples)
            loss = math.inf if refit is None else refit.value
            score = extended_bic(loss, edges.size, model.n, self.n_samples, self.gamma)
            self.scores[key] = score + price_of_factors(here.pairs.rank, model.n, self.n_samples)
        return self.scores[key]
