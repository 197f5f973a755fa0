"""The public function that chooses alpha, and its result."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Unpack

from maxdet.estimate.result import GraphicalLassoResult
from maxdet.fitting.fit import fit
from maxdet.fitting.rough import RoughPath
from maxdet.problem import checks
from maxdet.problem.types import Data
from maxdet.runtime.errors import InputError
from maxdet.runtime.jit import Array
from maxdet.runtime.names import public
from maxdet.runtime.progress import progress_bar
from maxdet.runtime.threads import blas_within_quota
from maxdet.runtime.warning import warn
from maxdet.selection.chooser import TITLES, Chooser
from maxdet.selection.cross_validation import N_FOLDS, folds_of
from maxdet.selection.doubts import doubts_about
from maxdet.selection.ebic import Ebic
from maxdet.selection.notes import explain
from maxdet.selection.request import ROUGH_TOL, FitKeywords, Request
from maxdet.selection.resampling.resample import Resample
from maxdet.selection.rule import Rule
from maxdet.selection.search import Plan, Search, search_for
from maxdet.selection.stars import given_subsamples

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
        The chosen one.
    result : GraphicalLassoResult
        The certified fit of all the samples at that alpha.
    by : str
        The rule.
    stop : str
        Why no smaller alpha was tried: "settled", "cost", "floor", "unsolved" or "given".
    notes : list of str
        What is doubtful about the choice or the network, such as hidden factors or edges that
        chance would give, and what to try. Each was also a warning.
    threshold : float or None
        That of StARS.

    Examples
    --------
    >>> import maxdet, numpy as np
    >>> X = np.random.default_rng(0).normal(size=(300, 6))
    >>> X[:, 1::2] += X[:, ::2]  # three linked pairs
    >>> chosen = maxdet.select_alpha(X, standardize=True)
    >>> chosen.by, chosen.stop, chosen.result.converged, chosen.notes
    ('ebic', 'settled', True, [])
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

        The score is called ebic, log_likelihood or instability. The last two rules fit resamples,
        so edges is the mean over those. Their table also has n_edges, the count in `result`, for
        the one alpha at which all the samples were fitted.

        Examples
        --------
        >>> import maxdet, numpy as np
        >>> X = np.random.default_rng(0).normal(size=(300, 6))
        >>> X[:, 1::2] += X[:, ::2]  # three linked pairs
        >>> chosen = maxdet.select_alpha(X, alphas=[0.9, 0.12, 0.01], standardize=True)
        >>> chosen.table["chosen"].tolist()
        [False, True, False]
        """
        import pandas as pd

        return pd.DataFrame(self._columns)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the score and the edges against alpha. Return the axes.

        Parameters
        ----------
        ax : Matplotlib axes, optional
            Where to draw; by default on a new figure.

        Examples
        --------
        >>> import maxdet, numpy as np
        >>> X = np.random.default_rng(0).normal(size=(300, 6))
        >>> X[:, 1::2] += X[:, ::2]  # three linked pairs
        >>> maxdet.select_alpha(X, standardize=True).plot().get_xlabel()
        'alpha'
        """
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
    folds: Any = N_FOLDS,
    threshold: float = 0.1,
    subsamples: Sequence[Array] | Array | None = None,
    effort: float = 1.0,
    rough_tol: float = ROUGH_TOL,
    **fit_options: Unpack[FitKeywords],
) -> AlphaSelection:
    """Choose alpha from the data, and fit the graphical lasso there.

    Parameters
    ----------
    X : table of samples by variables
        An array, a DataFrame or a sparse matrix; or a covariance, with `precomputed=True`.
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
        estimate on each alpha's edges, not the shrunken one; and N, if the covariance is given or
        pairs share few rows.
    folds : int, splitter or sequence of pairs
        For cross-validation: a count of consecutive folds, a splitter of scikit-learn's, or the
        training rows and the test rows of each fold.
    threshold, subsamples
        For StARS: the most instability allowed, and the rows of each subsample.
    effort : float
        Multiplies the work after which the search stops, and the work that a refit may take.
    rough_tol : float
        The tolerance of every fit but the last.
    **fit_options
        Those of `graphical_lasso`, such as `standardize`, `correlation` and `prior`. Ranks,
        `covariates` and `n_factors` are applied anew in each fold or subsample. `client` and
        `checkpoint` also serve those.

    Returns
    -------
    AlphaSelection
        Its `notes` say when the choice or the network should not be trusted.

    Examples
    --------
    >>> import maxdet, numpy as np
    >>> X = np.random.default_rng(0).normal(size=(300, 6))
    >>> X[:, 1::2] += X[:, ::2]  # three linked pairs
    >>> chosen = maxdet.select_alpha(X, by="ebic", standardize=True)
    >>> strongest = chosen.result.edges().head(3)
    >>> sorted(strongest[["source", "target"]].to_numpy().tolist())
    [[0, 1], [2, 3], [4, 5]]
    """
    chooser = Chooser(by, alphas, n_subsamples, seed, gamma, refit, threshold, effort)
    if subsamples is not None and by != "stars":
        raise InputError('subsamples applies to by="stars" only. Cross-validation takes folds.')
    request = Request.of(select_alpha, X, 0.0, rough_tol, fit_options)
    by_ebic = chooser.by == "ebic"
    checks.examine(request.observations, checks.FOR_MANY_FITS, by_ebic=by_ebic, n_samples=n_samples)
    selection = selection_for(request, chooser, n_samples, folds, subsamples)
    for note in selection.notes:
        warn(note)
    return selection


def selection_for(
    request: Request,
    chooser: Chooser,
    n_samples: int | None = None,
    folds: Any = N_FOLDS,
    subsamples: Sequence[Array] | Array | None = None,
) -> AlphaSelection:
    by = chooser.by
    problem = request.problem
    options = request.settings.options
    with blas_within_quota():
        with progress_bar(options.progress, chooser.title, unit=" fits") as bar:
            plan = chooser.plan(problem, options)
            rule: Rule
            if by == "ebic":
                rule = _ebic(chooser, request, plan, n_samples, bar.update)
            else:
                resamples = _resamples(chooser, request, folds, subsamples)
                source = request.source(chooser.title)
                rule = chooser.resampling_rule(source, problem, resamples, bar.update)
            search = search_for(rule, plan)
        column = rule.column
        price = rule.price_of_an_edge if isinstance(rule, Ebic) else None
        del rule  # with its estimates and its screened pairs
        if price is None:
            result = fit(problem.at(search.best.alpha), request.settings)
        else:
            search, result = _certify(search, request, price)
        notes = explain(search, chooser, result, problem.covariance)
        notes += doubts_about(problem, result, n_samples, request.observations)
    columns = _columns(search, column)
    if by != "ebic":
        columns["n_edges"] = [result.n_edges if own else math.nan for own in columns["chosen"]]
    limit = chooser.threshold if by == "stars" else None
    return AlphaSelection(search.best.alpha, result, by, search.stop, notes, limit, columns)


def _ebic(
    chooser: Chooser,
    request: Request,
    plan: Plan,
    n_samples: int | None,
    advance: Callable[[int], object],
) -> Ebic:
    quiet = replace(request.settings.options, progress=False)
    rough = replace(request.settings, tol=request.rough_tol, options=quiet)
    path = RoughPath(request.problem, rough, plan.likely_least)
    return Ebic(path, chooser.gamma, chooser.refit_effort, advance, n_samples)


def _resamples(
    chooser: Chooser, request: Request, folds: Any, subsamples: Sequence[Array] | Array | None
) -> list[Resample]:
    if chooser.by == "cv":
        return folds_of(folds, request)
    if subsamples is not None:
        return given_subsamples(subsamples, request)
    return chooser.resamples(request.source(chooser.title).observations.n_samples)


def _certify(search: Search, request: Request, price: float) -> tuple[Search, GraphicalLassoResult]:
    """The certified fit at EBIC's best alpha, whose row gets that fit's count of edges.

    EBIC is least just before an edge enters, so it seeks out the rough fits that have missed one.
    Once such an edge has paid its price, another alpha may be the best.
    """
    results: dict[float, GraphicalLassoResult] = {}
    while (best := search.best).alpha not in results:
        result = fit(request.problem.at(best.alpha), request.settings)
        results[best.alpha] = result
        missed = result.n_edges - best.edges if result.converged else 0
        right = best._replace(score=best.score + price * missed, edges=result.n_edges)
        search = search._replace(points=[right if p is best else p for p in search.points])
        search = search._replace(best=min(search.solved, key=lambda point: point.score))
    return search, results[best.alpha]


def _columns(search: Search, score: str) -> dict[str, list[Any]]:
    points = search.points
    return {
        "alpha": [point.alpha for point in points],
        score: [point.score for point in points],
        "edges": [point.edges for point in points],
        "status": [point.status for point in points],
        "chosen": [point is search.best for point in points],
    }
