"""The estimator that chooses alpha by any rule."""

from collections.abc import Sequence
from typing import Any, Self

from maxdet.estimators.base import Estimator, threads_for
from maxdet.problem.building import observe
from maxdet.problem.types import Data, Matrix
from maxdet.runtime.jit import Array
from maxdet.runtime.names import public
from maxdet.selection.select import select_alpha

_OF_THE_RULE = ("n_subsamples", "seed", "gamma", "refit", "folds", "threshold", "effort")


@public
class GraphicalLassoSelect(Estimator):
    """`GraphicalLasso` with alpha chosen by `select_alpha`.

    Parameters
    ----------
    by, alphas, n_subsamples, seed, gamma, refit, folds, threshold, effort
        As for `select_alpha`.
    n_jobs : int
        The number of threads. By default, and if negative, all.
    tol, max_iter, verbose, assume_centered, standardize, prior, sparse_output
        As for `GraphicalLasso`.
    correlation, missing, penalize_diagonal
        Likewise.

    Attributes
    ----------
    alpha_ : float
    selection_ : the `AlphaSelection`, with its table, plot and notes
    """

    def __init__(
        self,
        by: str = "ebic",
        *,
        alphas: int | Sequence[float] | Array | None = None,
        n_subsamples: int = 20,
        seed: int = 0,
        gamma: float = 0.5,
        refit: bool = False,
        folds: Any = 5,
        threshold: float = 0.1,
        effort: float = 1.0,
        n_jobs: int | None = None,
        tol: float = 1e-7,
        max_iter: int = 100,
        verbose: bool = False,
        assume_centered: bool = False,
        standardize: bool = False,
        prior: Matrix | None = None,
        sparse_output: str | bool = "auto",
        correlation: str = "pearson",
        missing: str = "error",
        penalize_diagonal: bool = False,
        transform: str | None = None,
        covariates: Any = None,
        n_factors: int = 0,
    ) -> None:
        self.by = by
        self.alphas = alphas
        self.n_subsamples = n_subsamples
        self.seed = seed
        self.gamma = gamma
        self.refit = refit
        self.folds = folds
        self.threshold = threshold
        self.effort = effort
        self.n_jobs = n_jobs
        self.tol = tol
        self.max_iter = max_iter
        self.verbose = verbose
        self.assume_centered = assume_centered
        self.standardize = standardize
        self.prior = prior
        self.sparse_output = sparse_output
        self.correlation = correlation
        self.missing = missing
        self.penalize_diagonal = penalize_diagonal
        self.transform = transform
        self.covariates = covariates
        self.n_factors = n_factors

    def fit(self, X: Data, y: object = None) -> Self:
        data = self._checked(X)
        rule = {name: getattr(self, name) for name in _OF_THE_RULE}
        options = self._fit_options()
        with threads_for(self.n_jobs):
            self.selection_ = select_alpha(data, self.by, self.alphas, **rule, **options)
            observations = observe(data, options)
        self.alpha_ = self.selection_.alpha
        return self._keep(observations, self.selection_.result)
