"""The estimator with hidden factors."""

import math
from collections.abc import Iterator
from typing import Any, Self

import numpy as np
from scipy import sparse
from sklearn.utils.extmath import fast_logdet
from sklearn.utils.validation import check_is_fitted

from maxdet.estimate.latent import LatentResult, score_weights
from maxdet.estimators.base import Estimator, threads_for
from maxdet.problem import validation
from maxdet.problem.parameters import with_shared_parameters
from maxdet.problem.types import Alpha, Data, Matrix, Values
from maxdet.runtime.errors import InputError
from maxdet.runtime.jit import Array
from maxdet.runtime.memory import require_memory
from maxdet.runtime.names import public
from maxdet.runtime.threads import spans
from maxdet.screening.options import Options
from maxdet.selection.latent.lasso import built_and_fitted
from maxdet.selection.likelihood import squared_distances
from maxdet.solvers.settings import MAX_ITER, Settings

_BLOCK_VALUES = 4_000_000


@public
@with_shared_parameters
class LatentGraphicalLasso(Estimator):
    """`latent_graphical_lasso` as an estimator.

    `covariance_`, `get_precision`, `score` and `mahalanobis` are those of S - L.

    Parameters
    ----------
    alpha : number or symmetric matrix, optional
        The penalty on the edges. By default it is chosen by EBIC.
    mu : float, optional
        The penalty on the hidden factors.
    rank : int, optional
        Instead of mu: their number. If neither is given, they are counted.
    gamma : float
        EBIC's weight on the size of the network.
    n_samples : int, optional
        EBIC's N, where pairs share few rows.
    memory_limit : float, optional
        Bytes of working memory. A fit that would need more is refused.
    {shared}

    Attributes
    ----------
    precision_ : S, the network given the factors
    loadings_ : U, with L = U Uᵀ
    alpha_, mu_, rank_ : as given, or as chosen
    result_ : the `LatentResult`

    Examples
    --------
    >>> import maxdet, numpy as np
    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(size=(600, 20)) + rng.normal(size=(600, 1))
    >>> model = maxdet.LatentGraphicalLasso(0.2, rank=1).fit(X[:400])
    >>> model.score(X[400:]) > maxdet.GraphicalLasso(0.2).fit(X[:400]).score(X[400:])
    True
    >>> model.factor_scores(X[400:]).shape
    (200, 1)
    """

    result_: LatentResult

    def __init__(
        self,
        alpha: Alpha | None = None,
        mu: float | None = None,
        rank: int | None = None,
        *,
        gamma: float = 0.5,
        n_samples: int | None = None,
        n_jobs: int | None = None,
        tol: float = 1e-7,
        max_iter: int = MAX_ITER,
        verbose: bool = False,
        memory_limit: float | None = None,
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
        self.alpha = alpha
        self.mu = mu
        self.rank = rank
        self.gamma = gamma
        self.n_samples = n_samples
        self.n_jobs = n_jobs
        self.tol = tol
        self.max_iter = max_iter
        self.verbose = verbose
        self.memory_limit = memory_limit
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
        """Estimate the network and the hidden factors of these samples.

        Parameters
        ----------
        X : table of samples by variables
        y : None
            Ignored.
        covariates : table of samples by covariates
            In place of the estimator's own, for a search that splits them with the samples.
        """
        data = self._checked(X)
        arguments = self.get_params() | self._fit_options(covariates)
        work = Options(memory_limit=self.memory_limit, progress=bool(self.verbose))
        with threads_for(self.n_jobs):
            settings = Settings(self.tol, self.max_iter, options=work)
            built, result = built_and_fitted(data, settings, arguments)
        assert built.observations
        self.loadings_ = result.loadings.copy()
        self.alpha_ = result.alpha
        self.mu_ = result.mu
        self.rank_ = result.rank
        return self._keep(built.observations, result)

    def get_precision(self) -> Array:
        """S - L, dense: the inverse of `covariance_`."""
        check_is_fitted(self)
        needed = 16.0 * self.n_features_in_**2
        require_memory(needed, "A dense S - L", "use precision_ and loadings_")
        return np.asarray(validation.dense(self.precision_) - self.loadings_ @ self.loadings_.T)

    def score(self, X_test: Data, y: object = None, *, covariates: Any = None) -> float:
        """The mean Gaussian log-likelihood, under S - L, of the samples that miss no value.

        Parameters
        ----------
        X_test : table of samples by variables
            They are adjusted as the fitted samples were, with the coefficients of that fit.
        y : None
            Ignored.
        covariates : table of samples by covariates
            Those of these samples, if the fit had any.
        """
        distances = self.mahalanobis(X_test, covariates=covariates)
        if np.isnan(distances).all():
            raise InputError("Every sample misses a value, so none can be scored.")
        constant = self.n_features_in_ * math.log(2 * math.pi) + 2 * np.log(self.scale_).sum()
        return float(self._logdet() - np.nanmean(distances) - constant) / 2

    def mahalanobis(self, X: Data, *, covariates: Any = None) -> Array:
        """Each sample's squared Mahalanobis distance under S - L; NaN if it misses a value.

        Parameters
        ----------
        X : table of samples by variables
        covariates : table of samples by covariates
            Those of these samples, if the fit had any.
        """
        data, location, scale, precision = self._model(X, covariates)
        shared = np.vstack([z @ self.loadings_ for z in _standardised(data, location, scale)])
        distances = squared_distances(data, location, scale, precision)
        return np.asarray(distances - np.square(shared).sum(axis=1))

    def factor_scores(self, X: Data, *, covariates: Any = None) -> Array:
        """Each factor's expected value in each sample. A missing value counts as the mean.

        Parameters
        ----------
        X : table of samples by variables
        covariates : table of samples by covariates
            Those of these samples, if the fit had any.
        """
        data, location, scale, _ = self._model(X, covariates)
        result = self.result_
        weights = score_weights(result.precision, result.loadings, result.factors)
        return np.vstack([np.nan_to_num(z) @ weights for z in _standardised(data, location, scale)])

    def _logdet(self) -> float:
        """Of S - L, whose parts may have been edited since the fit."""
        result = self.result_
        is_same = np.array_equal(self.loadings_, result.loadings)
        if is_same and not (sparse.csr_array(self.precision_) != result.precision).nnz:
            return float(result.logdet)
        return float(fast_logdet(self.get_precision()))


def _standardised(data: Values, location: Array, scale: Array) -> Iterator[Array]:
    for span in spans(data.shape[0], _BLOCK_VALUES // data.shape[1]):
        yield (validation.dense(data[slice(*span)]) - location) / scale
