"""The grids of `GraphicalLassoCV`, which are scikit-learn's: each refines the one before."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from maxdet.estimate.result import GraphicalLassoResult
from maxdet.fitting.fit import SMALL_PROBLEM, fit
from maxdet.fitting.path import check_grid, survey, warn_at_grid_end
from maxdet.problem import validation
from maxdet.problem.pairs import Pairs
from maxdet.problem.samples import Samples
from maxdet.runtime.errors import InfeasibleError
from maxdet.runtime.jit import Array
from maxdet.runtime.progress import progress_bar
from maxdet.runtime.threads import thread_count
from maxdet.selection.cross_validation import CrossValidation, held_out_likelihood, varying
from maxdet.selection.request import Request
from maxdet.selection.resampling.resample import Resample, Source
from maxdet.selection.resampling.threads import side_by_side
from maxdet.solvers.exact.unpenalised import plain_inverse

Scores = dict[float, Array]  # each alpha's held-out likelihood in each fold; -inf where unsolved


class Refined(NamedTuple):
    result: GraphicalLassoResult
    scores: Scores


class _Inverse(NamedTuple):
    diagonal: Array
    edges: Pairs
    logdet: float


def cross_validate(
    request: Request,
    folds: Sequence[Resample],
    alphas: int | Sequence[float] | Array,
    n_refinements: int,
) -> Refined:
    problem, settings = request.problem, request.settings
    with progress_bar(settings.options.progress, "Cross-validation", unit=" fits") as bar:
        rule = CrossValidation(request.source("Cross-validation"), folds, bar.update)
        if isinstance(alphas, int | np.integer):
            count = validation.check_count(alphas, "alphas", 2)
            refinements = validation.check_count(n_refinements, "n_refinements", 1)
            screened, largest = survey(problem, settings.options)
            least = screened.penalty.level
            rule.evaluate(check_grid(np.geomspace(largest, max(largest / 100, least), count)))
            for _ in range(refinements - 1):
                if grid := finer_grid(rule.scores, count, least):
                    rule.evaluate(grid)
        else:
            rule.evaluate(check_grid(alphas))
    result = fit(problem.at(best_alpha(rule.scores)), settings)
    solved = [alpha for alpha, scores in rule.scores.items() if np.isfinite(scores).all()]
    warn_at_grid_end(result, np.array(solved))
    return Refined(result, rule.scores)


def best_alpha(scores: Scores) -> float:
    """The alpha of highest mean score; of equals, the smallest."""
    alpha = max(scores, key=lambda alpha: (scores[alpha].mean(), -alpha))
    if not np.isfinite(scores[alpha]).all():
        raise InfeasibleError("No alpha of the grid was solved in every fold: raise them.")
    return alpha


def finer_grid(scores: Scores, count: int, least: float) -> list[float]:
    """Between the best alpha's neighbours, or on below it if it is the last."""
    alphas = sorted(scores, reverse=True)
    k = alphas.index(best_alpha(scores))
    if k + 1 < len(alphas):
        upper, lower = alphas[max(k - 1, 0)], alphas[k + 1]
    elif alphas[k] > 1.01 * least:
        upper, lower = alphas[k], max(alphas[k] / 100, least)
    else:
        upper, lower = alphas[max(k - 1, 0)], alphas[k]
    grid = np.geomspace(upper, lower, count + 2)[1:-1].tolist()
    return [alpha for alpha in grid if alpha not in scores]


def unpenalised_scores(source: Source, folds: Sequence[Resample]) -> Array:
    """Those of the plain inverse, for comparison. NaN if it would be too large."""
    observations = source.observations
    is_pearson = observations.correlation == "pearson"
    if observations.n > SMALL_PROBLEM:
        return np.full(len(folds), math.nan)

    def score(number: int) -> float:
        fold = folds[number]
        assert fold.held_out is not None
        training = observations.covariance(fold.rows)
        try:
            inverse = plain_inverse(training)
        except InfeasibleError:
            return -math.inf
        logdet = float(np.linalg.slogdet(inverse.toarray())[1])
        plain = _Inverse(inverse.diagonal(), Pairs.of(inverse), logdet)
        own = float(held_out_likelihood(source, fold, training)(plain))
        test = observations.held_out(fold.held_out, fold.rows)
        if not (isinstance(training, Samples) and isinstance(test, Samples) and is_pearson):
            return own
        # For this row alone, scikit-learn centres the held-out samples on the training mean.
        shift = (test.mean - training.mean) / training.scale
        shift *= varying(observations, fold.rows, training)
        return own - float(shift @ (inverse @ shift)) / 2

    return np.array(list(side_by_side(score, range(len(folds)), thread_count())))
