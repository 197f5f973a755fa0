"""The estimator that cross-validates alpha on scikit-learn's grids."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from sklearn import covariance as original
from sklearn import get_config
from sklearn.utils.metadata_routing import process_routing

from maxdet.estimators.base import EPSILON, Estimator, threads_for
from maxdet.fitting.fit import fit
from maxdet.fitting.grid import check_grid, warn_at_grid_end
from maxdet.problem import checks, validation
from maxdet.problem.observations import Observations
from maxdet.problem.parameters import with_shared_parameters
from maxdet.problem.types import Data, Matrix
from maxdet.runtime.jit import Array
from maxdet.runtime.names import public
from maxdet.runtime.progress import progress_bar
from maxdet.selection.cross_validation import N_FOLDS, CrossValidation, folds_of, unpenalised_scores
from maxdet.selection.refinement import Refinement
from maxdet.selection.request import Request
from maxdet.selection.search import Grid, Plan, search_for


@public
@with_shared_parameters
class GraphicalLassoCV(Estimator):
    """`GraphicalLasso` with alpha chosen by cross-validation.

    Parameters
    ----------
    alphas : int or sequence of numbers
        The grid, or the number of points in each refinement of one that is found.
    n_refinements : int
        How many grids are tried, each around the best alpha so far. Unused with a given grid.
    cv : int, splitter or iterable
        As in scikit-learn. The default is five folds.
    cv_tol : float
        `tol` inside the folds, where only the score matters.
    covariates : table of samples by covariates
        They are regressed out, with the mean. Each fold finds their coefficients, and the
        `n_factors`, from its training samples alone.
    {shared}

    Attributes
    ----------
    alpha_ : float
        The alpha of the highest mean score. The other attributes are those of `GraphicalLasso`.
    cv_results_ : dict
        "alphas", "split0_test_score" and so on, "mean_test_score" and "std_test_score". As in
        scikit-learn the last alpha is 0, for comparison only.

    Examples
    --------
    >>> import maxdet, numpy as np
    >>> X = np.random.default_rng(0).normal(size=(300, 6))
    >>> X[:, 1::2] += X[:, ::2]  # three linked pairs
    >>> model = maxdet.GraphicalLassoCV(standardize=True).fit(X)
    >>> bool(0 < model.alpha_ < 0.1), model.precision_.shape
    (True, (6, 6))
    """

    _reports_repeats = False  # whether an alpha that two grids share has two rows in `cv_results_`

    def __init__(
        self,
        *,
        alphas: int | Sequence[float] | Array = 4,
        n_refinements: int = 4,
        cv: Any = None,
        tol: float = 1e-7,
        enet_tol: float = 1e-4,
        max_iter: int = 100,
        mode: str = "cd",
        n_jobs: int | None = None,
        verbose: bool = False,
        eps: float = EPSILON,
        assume_centered: bool = False,
        standardize: bool = False,
        prior: Matrix | None = None,
        sparse_output: str | bool = "auto",
        cv_tol: float = 1e-4,
        correlation: str = "pearson",
        missing: str = "error",
        penalize_diagonal: bool = False,
        transform: str | None = None,
        covariates: Any = None,
        n_factors: int = 0,
    ) -> None:
        self.alphas = alphas
        self.n_refinements = n_refinements
        self.cv = cv
        self.tol = tol
        self.enet_tol = enet_tol
        self.max_iter = max_iter
        self.mode = mode
        self.n_jobs = n_jobs
        self.verbose = verbose
        self.eps = eps
        self.assume_centered = assume_centered
        self.standardize = standardize
        self.prior = prior
        self.sparse_output = sparse_output
        self.cv_tol = cv_tol
        self.correlation = correlation
        self.missing = missing
        self.penalize_diagonal = penalize_diagonal
        self.transform = transform
        self.covariates = covariates
        self.n_factors = n_factors

    get_metadata_routing = original.GraphicalLassoCV.get_metadata_routing

    def fit(self, X: Data, y: object = None, *, covariates: Any = None, **params: Any) -> Self:
        """Choose alpha, and fit all the samples there.

        Parameters
        ----------
        X : table of samples by variables
            An array, a DataFrame or a sparse matrix.
        y : array, optional
            For a splitter that needs it, such as a stratified one.
        covariates : table of samples by covariates
            In place of the estimator's own. scikit-learn's cross-validation splits these with X.
        **params
            For the splitter, such as `groups`. With metadata routing they go by its request.

        Examples
        --------
        >>> import maxdet, numpy as np
        >>> X = np.random.default_rng(0).normal(size=(300, 6))
        >>> X[:, 1::2] += X[:, ::2]  # three linked pairs
        >>> model = maxdet.GraphicalLassoCV(alphas=[0.5, 0.04, 0.001], standardize=True).fit(X)
        >>> model.alpha_
        0.04
        """
        if get_config()["enable_metadata_routing"]:
            params = process_routing(self, "fit", **params).splitter.split
        with threads_for(self.n_jobs):
            cv_tol = validation.check_number(self.cv_tol, "cv_tol", positive=True)
            options = self._fit_options(covariates)
            request = Request.of(type(self), self._checked(X), 0.0, cv_tol, options)
            source = request.source("Cross-validation")
            checks.examine(observations := source.observations, checks.FOR_MANY_FITS)
            source = source._replace(observations=self._for_folds(observations))
            folds = folds_of(N_FOLDS if self.cv is None else self.cv, request, y=y, **params)
            with progress_bar(bool(self.verbose), "Cross-validation", unit=" fits") as bar:
                plan = self._plan(request)
                rule = CrossValidation(source, folds, request.problem.covariance, bar.update)
                search = search_for(rule, plan)
            result = fit(request.problem.at(search.best.alpha), request.settings)
            unpenalised = unpenalised_scores(source, folds)
        warn_at_grid_end(result, np.array([point.alpha for point in search.solved]))
        alphas = [point.alpha for point in search.points]
        if self._reports_repeats and isinstance(plan, Refinement):
            alphas = sorted(alphas + plan.repeated, reverse=True)
        scores = np.array([*(rule.scores[alpha] for alpha in alphas), unpenalised])
        self.alpha_ = result.alpha
        self.cv_results_ = {"alphas": np.append(alphas, 0.0)}
        self.cv_results_ |= {f"split{k}_test_score": own for k, own in enumerate(scores.T)}
        with np.errstate(invalid="ignore"):
            self.cv_results_ |= {"mean_test_score": scores.mean(1), "std_test_score": scores.std(1)}
        return self._keep(observations, result)

    def _for_folds(self, observations: Observations) -> Observations:
        return observations

    def _plan(self, request: Request) -> Plan:
        if not isinstance(self.alphas, int | np.integer):
            return Grid(check_grid(self.alphas))
        size = validation.check_count(self.alphas, "alphas", 2)
        n_grids = validation.check_count(self.n_refinements, "n_refinements", 1)
        return Refinement.of(request.problem, size, n_grids, request.settings.options)
