"""The public function that chooses alpha, and its result."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np

from maxdet.estimate.result import GraphicalLassoResult
from maxdet.fitting.fit import fit
from maxdet.fitting.path import check_grid
from maxdet.problem import validation
from maxdet.problem.types import Data
from maxdet.runtime.errors import InputError
from maxdet.runtime.jit import Array
from maxdet.runtime.names import public
from maxdet.runtime.progress import progress_bar
from maxdet.runtime.threads import blas_within_quota
from maxdet.selection.cross_validation import CrossValidation, folds_of
from maxdet.selection.ebic import Ebic
from maxdet.selection.notes import TITLES, explain
from maxdet.selection.request import ROUGH_TOL, FitKeywords, Request
from maxdet.selection.rule import Point, Rule
from maxdet.selection.search import STEPS, Ladder, Search, search_for
from maxdet.selection.stars import Stars, draw_subsamples, given_subsamples

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


@public
@dataclass(frozen=True, eq=False)
class AlphaSelection:
    """The result of `select_alpha`.

    Attributes
    ----------
    alpha : float
    result : GraphicalLassoResult
        The certified fit of all the samples at that alpha.
    by : str
        The rule.
    stop : str
        Why no smaller alpha was tried: "settled", "cost", "floor", "unsolved" or "given".
    notes : list of str
        What is doubtful about the choice, and what to try. Each was also a warning.
    threshold : float or None
        That of StARS.
    """

    alpha: float
    result: GraphicalLassoResult = field(repr=False)
    by: str
    stop: str
    notes: list[str]
    threshold: float | None = field(repr=False)
    _columns: dict[str, list[Any]] = field(repr=False)

    @property
    def table(self) -> "pd.DataFrame":
        """A row for each alpha, the largest first: alpha, the score, edges, status and chosen.

        The score is called ebic, log_likelihood or instability. For the last two, edges is the
        mean over the resamples.
        """
        import pandas as pd

        return pd.DataFrame(self._columns)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the score and the edges against alpha. Return the Matplotlib axes."""
        from maxdet.selection.plotting import plot_selection

        return plot_selection(self.table, TITLES[self.by], self.threshold, ax)


def select_alpha(
    X: Data,
    by: str = "ebic",
    alphas: int | Sequence[float] | Array | None = None,
    n_subsamples: int = 20,
    seed: int = 0,
    *,
    gamma: float = 0.5,
    refit: bool = False,
    n_samples: int | None = None,
    folds: Any = 5,
    threshold: float = 0.1,
    subsamples: Sequence[Array] | Array | None = None,
    effort: float = 1.0,
    rough_tol: float = ROUGH_TOL,
    **fit_options: Unpack[FitKeywords],
) -> AlphaSelection:
    """Choose alpha from the data, and fit the graphical lasso there.

    Parameters
    ----------
    by : {"ebic", "cv", "stars"}
        The least extended BIC, the greatest held-out likelihood, or the least alpha whose edges
        are stable across subsamples.
    alphas : None, int or sequence of numbers
        A sequence is tried in full, and nothing else is. Otherwise alpha falls in steps from where
        the first edge appears, until the rule has settled or `effort` is spent. A count (20 by
        default) is how many steps reach a twentieth of the start.
    n_subsamples, seed : int
        How many subsamples StARS draws, and what fixes them.
    gamma, refit, n_samples
        For EBIC: its weight on the size of the network; whether it scores the maximum-likelihood
        estimate on each alpha's edges, not the shrunken one; and N, if the covariance is given.
    folds : int, splitter or sequence of pairs
        For cross-validation: a count of consecutive folds, a splitter of scikit-learn's, or the
        training rows and the test rows of each fold.
    threshold, subsamples
        For StARS: the most instability allowed, and the rows of each subsample.
    effort : float
        Multiplies the work after which the search stops.
    rough_tol : float
        The tolerance of every fit but the last.
    **fit_options
        As for `graphical_lasso`. `client` and `checkpoint` also serve the folds and subsamples.
    """
    validation.check_choice(by, "by", list(TITLES))
    effort = validation.check_number(effort, "effort", positive=True)
    gamma, seed = validation.check_number(gamma, "gamma"), validation.check_count(seed, "seed")
    if validation.check_number(threshold, "threshold", positive=True) >= 1:
        raise InputError(f"threshold must be below 1, not {threshold}.")
    if refit and by != "ebic":
        raise InputError('refit=True applies to by="ebic" only.')
    if subsamples is not None and by != "stars":
        raise InputError('subsamples applies to by="stars" only. Cross-validation takes folds.')
    request = Request.of(select_alpha, X, 0.0, rough_tol, fit_options)
    problem, settings = request.problem, request.settings
    with blas_within_quota():
        with progress_bar(settings.options.progress, TITLES[by], unit=" fits") as bar:
            plan = _plan(request, alphas, effort)
            rule: Rule
            if by == "ebic":
                least = plan.likely_least if isinstance(plan, Ladder) else plan[-1]
                rule = Ebic(request, least, n_samples, gamma, bool(refit), bar.update)
            elif by == "cv":
                source = request.source("Cross-validation")
                rule = CrossValidation(source, folds_of(folds, request), bar.update)
            else:
                source = request.source("StARS")
                if subsamples is None:
                    drawn = draw_subsamples(source.observations.n_samples, n_subsamples, seed)
                else:
                    drawn = given_subsamples(subsamples, request)
                rule = Stars(source, drawn, threshold, bar.update)
            search = search_for(rule, plan)
        column, per_edge = rule.column, rule.per_edge if isinstance(rule, Ebic) else 0.0
        del rule  # with its estimates and its screened pairs
        search, result = _certify(search, request, 0.0 if refit else per_edge)
    columns = _columns(search.points, search.best, column)
    limit = float(threshold) if by == "stars" else None
    notes = explain(search, by, result.n_edges, problem.covariance, bool(refit), limit)
    for note in notes:
        warnings.warn(note, stacklevel=2)
    return AlphaSelection(search.best.alpha, result, by, search.stop, notes, limit, columns)


def _plan(
    request: Request, alphas: int | Sequence[float] | Array | None, effort: float
) -> Ladder | list[float]:
    if alphas is not None and not isinstance(alphas, int | np.integer):
        return check_grid(alphas)
    steps = STEPS if alphas is None else validation.check_count(alphas, "alphas", 2)
    return Ladder.of(request.problem, steps, effort, request.settings.options)


def _certify(
    search: Search, request: Request, per_edge: float
) -> tuple[Search, GraphicalLassoResult]:
    """The certified fit at the best alpha. Its count of edges corrects a score that counts them.

    EBIC is least just before an edge enters, so it seeks out the rough fits that have missed one.
    """
    results: dict[float, GraphicalLassoResult] = {}
    while (best := search.best).alpha not in results:
        results[best.alpha] = result = fit(request.problem.at(best.alpha), request.settings)
        if per_edge and result.converged and (missed := result.n_edges - best.edges):
            right = best._replace(score=best.score + per_edge * missed, edges=result.n_edges)
            search = search._replace(points=[right if p is best else p for p in search.points])
            search = search._replace(best=min(search.solved, key=lambda point: point.score))
    return search, results[best.alpha]


def _columns(points: list[Point], best: Point, score: str) -> dict[str, list[Any]]:
    fields = {"alpha": "alpha", score: "score", "edges": "edges", "status": "status"}
    columns = {name: [getattr(point, own) for point in points] for name, own in fields.items()}
    return columns | {"chosen": [point is best for point in points]}
