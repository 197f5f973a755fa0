"""The estimator that cross-validates alpha on scikit-learn's grids."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from sklearn import covariance as original
from sklearn import get_config
from sklearn.utils.metadata_routing import process_routing

from maxdet.estimators.base import EPSILON, Estimator, threads_for
from maxdet.problem import validation
from maxdet.problem.types import Data, Matrix
from maxdet.runtime.jit import Array
from maxdet.runtime.names import public
from maxdet.selection.cross_validation import folds_of
from maxdet.selection.refinement import Scores, cross_validate, unpenalised_scores
from maxdet.selection.request import Request


@public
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
    n_jobs : int
        The number of threads. By default, and if negative, all.
    tol, max_iter, verbose, assume_centered, standardize, prior, sparse_output, mode, enet_tol, eps
        As for `GraphicalLasso`.
    correlation, missing, penalize_diagonal
        Likewise.

    Attributes
    ----------
    alpha_ : float
    cv_results_ : dict
        "alphas", "split0_test_score" and so on, "mean_test_score" and "std_test_score". As in
        scikit-learn the last alpha is 0, for comparison only.
    """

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
    ) -> None:
        self.correlation, self.missing = correlation, missing
        self.penalize_diagonal = penalize_diagonal
        self.alphas, self.n_refinements, self.cv, self.cv_tol = alphas, n_refinements, cv, cv_tol
        self.mode, self.enet_tol, self.eps, self.n_jobs = mode, enet_tol, eps, n_jobs
        self.tol, self.max_iter, self.verbose = tol, max_iter, verbose
        self.assume_centered, self.standardize = assume_centered, standardize
        self.prior, self.sparse_output = prior, sparse_output

    get_metadata_routing = original.GraphicalLassoCV.get_metadata_routing

    def fit(self, X: Data, y: object = None, **params: Any) -> Self:
        """`params`, such as `groups`, go to the splitter: by its request, if routing is on."""
        if get_config()["enable_metadata_routing"]:
            params = process_routing(self, "fit", **params).splitter.split
        with threads_for(self.n_jobs):
            cv_tol = validation.check_number(self.cv_tol, "cv_tol", positive=True)
            request = Request.of(type(self), self._checked(X), 0.0, cv_tol, self._fit_options())
            source = request.source("Cross-validation")
            folds = folds_of(5 if self.cv is None else self.cv, request, y=y, **params)
            result, found = cross_validate(request, folds, self.alphas, self.n_refinements)
            alphas = sorted(self._reported_alphas(found), reverse=True)
            scores = np.array([*map(found.get, alphas), unpenalised_scores(source, folds)])
        self.alpha_ = result.alpha
        self.cv_results_ = {"alphas": np.append(alphas, 0.0)}
        self.cv_results_ |= {f"split{k}_test_score": own for k, own in enumerate(scores.T)}
        with np.errstate(invalid="ignore"):
            self.cv_results_ |= {"mean_test_score": scores.mean(1), "std_test_score": scores.std(1)}
        return self._keep(source.observations, result)

    def _reported_alphas(self, scores: Scores) -> list[float]:
        return list(scores)
