"""The estimator that chooses alpha by any rule."""

from collections.abc import Sequence
from typing import Any, Self

from maxdet.estimators.base import Estimator, threads_for
from maxdet.problem.building import observe
from maxdet.problem.parameters import with_shared_parameters
from maxdet.problem.types import Data, Matrix
from maxdet.runtime.jit import Array
from maxdet.runtime.names import public
from maxdet.selection.select import select_alpha

_OF_THE_RULE = (
    "n_subsamples",
    "seed",
    "gamma",
    "refit",
    "n_samples",
    "folds",
    "threshold",
    "effort",
)


@public
@with_shared_parameters
class GraphicalLassoSelect(Estimator):
    """`GraphicalLasso` with alpha chosen by `select_alpha`.

    Parameters
    ----------
    by : {"ebic", "cv", "stars"}
        The least extended BIC, the greatest held-out likelihood, or the least alpha whose edges
        are stable across subsamples.
    alphas : None, int or sequence of numbers
        The grid. Otherwise alpha falls in steps until the rule has settled, and a count says how
        many steps reach a twentieth of the start.
    n_subsamples, seed, threshold
        For StARS: how many subsamples it draws, what fixes them, and the most instability allowed.
    gamma, refit, n_samples
        For EBIC: its weight on the size of the network, whether it scores the maximum-likelihood
        estimate on each alpha's edges, and its N where pairs share few rows.
    folds : int, splitter or sequence of pairs
        For cross-validation: a count, or what gives each fold's training rows and test rows.
    effort : float
        Multiplies the work after which the search stops.
    {shared}

    Attributes
    ----------
    alpha_ : the chosen alpha
    selection_ : the `AlphaSelection`, with its table, plot and notes
    precision_, covariance_, location_, scale_, result_ : those of a `GraphicalLasso` at that alpha

    Examples
    --------
    >>> import maxdet, numpy as np
    >>> X = np.random.default_rng(0).normal(size=(500, 4))
    >>> X[:, 1] += X[:, 0]
    >>> model = maxdet.GraphicalLassoSelect("ebic", standardize=True).fit(X)
    >>> model.result_.n_edges, model.selection_.stop
    (1, 'settled')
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
        n_samples: int | None = None,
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
        self.n_samples = n_samples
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

    def fit(self, X: Data, y: object = None, *, covariates: Any = None) -> Self:
        """Choose alpha, and estimate the precision there.

        Parameters
        ----------
        X : table of samples by variables
            An array, a DataFrame or a sparse matrix.
        y : None
            Ignored.
        covariates : table of samples by covariates
            In place of the estimator's own. scikit-learn's cross-validation splits these with X.
        """
        data = self._checked(X)
        rule = {name: getattr(self, name) for name in _OF_THE_RULE}
        options = self._fit_options(covariates)
        with threads_for(self.n_jobs):
            self.selection_ = select_alpha(data, self.by, self.alphas, **rule, **options)
            observations = observe(data, options)
        self.alpha_ = self.selection_.alpha
        return self._keep(observations, self.selection_.result)
