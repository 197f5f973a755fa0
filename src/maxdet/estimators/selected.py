"""The estimator that chooses alpha by any rule."""

from collections.abc import Sequence
from typing import Any, Self

from maxdet.estimators.base import Estimator, threads_for
from maxdet.problem.observations import Observations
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
    ) -> None:
        self.by, self.alphas, self.effort, self.folds = by, alphas, effort, folds
        self.n_subsamples, self.seed, self.threshold = n_subsamples, seed, threshold
        self.gamma, self.refit, self.prior = gamma, refit, prior
        self.n_jobs, self.tol, self.max_iter, self.verbose = n_jobs, tol, max_iter, verbose
        self.assume_centered, self.standardize = assume_centered, standardize
        self.correlation, self.missing = correlation, missing
        self.penalize_diagonal, self.sparse_output = penalize_diagonal, sparse_output

    def fit(self, X: Data, y: object = None) -> Self:
        data, rule = self._checked(X), {name: getattr(self, name) for name in _OF_THE_RULE}
        with threads_for(self.n_jobs):
            found = select_alpha(data, self.by, self.alphas, **rule, **self._fit_options())
            plain = Observations.of(
                data, missing=self.missing, assume_centered=self.assume_centered
            )
        self.selection_, self.alpha_ = found, found.alpha
        return self._keep(plain, found.result)
