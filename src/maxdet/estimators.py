"""Estimators that stand in for scikit-learn's `GraphicalLasso` and `GraphicalLassoCV`."""

import math
from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from scipy import sparse
from sklearn import covariance as original
from sklearn import exceptions, get_config
from sklearn.model_selection import check_cv
from sklearn.utils import Tags
from sklearn.utils.extmath import fast_logdet
from sklearn.utils.metadata_routing import process_routing
from sklearn.utils.validation import check_is_fitted, validate_data

from maxdet.estimate.result import GraphicalLassoResult
from maxdet.fitting.fit import fit
from maxdet.fitting.warm_start import Start, starting_point
from maxdet.problem import validation
from maxdet.problem.observations import Observations, covariance_of
from maxdet.problem.problem import Covariance, Problem
from maxdet.problem.types import Alpha, Data, Matrix
from maxdet.runtime.errors import InputError, derive_convergence_warning_from
from maxdet.runtime.jit import Array
from maxdet.runtime.memory import require_memory
from maxdet.runtime.names import public
from maxdet.runtime.threads import blas_within_quota, use_threads
from maxdet.screening.options import Options
from maxdet.selection.cross_validation import folds_of
from maxdet.selection.likelihood import log_likelihood, squared_distances
from maxdet.selection.refinement import Scores, cross_validate, unpenalised_scores
from maxdet.selection.request import Request
from maxdet.solvers.settings import Settings

DENSE_UP_TO = 5000  # variables: 200 MB
_EPSILON = float(np.finfo(np.float64).eps)

derive_convergence_warning_from(exceptions.ConvergenceWarning)


class _Estimator(original.EmpiricalCovariance):
    """What both share: everything after the choice of alpha."""

    _parameter_constraints: dict[str, Any] = {}  # noqa: RUF012  (checked in `fit`, by name)
    # For pickles from before these were arguments, and for `maxdet.sklearn`.
    correlation, missing, penalize_diagonal = "pearson", "error", False
    start: Start | None = None

    @property
    def covariance_(self) -> Array:
        """The inverse of the estimate: dense, and computed on first use. It may be assigned."""
        if (assigned := self.__dict__.get("covariance_")) is not None:
            return assigned
        check_is_fitted(self, "result_")
        return np.asarray(self.result_.covariance)

    @covariance_.setter
    def covariance_(self, covariance: Array) -> None:
        self.__dict__["covariance_"] = covariance

    @property
    def costs_(self) -> list[tuple[float, float]]:
        """One pair: the objective and the duality gap of the estimate, in scikit-learn's terms."""
        check_is_fitted(self, "result_")
        objective, n = self.result_.objective, self.n_features_in_
        return [(objective + 2 * n * math.log(2 * math.pi), objective + self.result_.logdet - n)]

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        tags.input_tags.allow_nan = self.missing != "error"
        return tags

    def get_precision(self) -> Array | sparse.csr_array:
        check_is_fitted(self)
        return self.precision_

    def score(self, X_test: Data, y: object = None) -> float:
        """The mean Gaussian log-likelihood of the samples that miss no value."""
        data, *model = self._model(X_test)
        if self.missing != "error":
            data = data[~np.isnan(np.asarray(data.sum(axis=1)).ravel())]
            if not data.shape[0]:
                raise InputError("Every sample misses a value, so none can be scored.")
        return log_likelihood(data, model[0], model[1], model[2], self._logdet())

    def mahalanobis(self, X: Data) -> Array:
        """The squared Mahalanobis distance of each sample; NaN for one that misses a value."""
        return squared_distances(*self._model(X))

    def _model(self, X: Data) -> tuple[Array, Array, Array, sparse.csr_array]:
        check_is_fitted(self)
        finite = self.missing == "error" or "allow-nan"
        data = validate_data(self, X, reset=False, accept_sparse="csr", ensure_all_finite=finite)
        scale = getattr(self, "scale_", np.ones(data.shape[1]))
        return data, self.location_, scale, sparse.csr_array(self.precision_)

    def _logdet(self) -> float:
        """Of `precision_`, which may have been assigned or edited since the fit."""
        precision, result = sparse.csr_array(self.precision_), getattr(self, "result_", None)
        is_alike = result is not None and precision.shape == result.precision.shape
        if is_alike and not (precision != self.result_.precision).nnz:
            return self.result_.logdet
        needed = 16.0 * precision.shape[0] ** 2
        require_memory(needed, "Scoring a changed precision_", "score the fitted one")
        return float(fast_logdet(precision.toarray()))

    def _final_tol(self) -> float:
        return self.tol

    def _checked(self, X: Data) -> Data:
        """X, once it and the settings that the solver never sees have been checked."""
        validation.check_choice(self.mode, "mode", ["cd", "lars"])
        if self.sparse_output not in ("auto", True, False):
            raise InputError(f'sparse_output must be "auto" or a bool, not {self.sparse_output!r}.')
        limits = {"ensure_min_features": 2, "ensure_min_samples": 2, "ensure_all_finite": False}
        data = validate_data(self, X, accept_sparse="csc", **limits)
        if not self._is_sparse():
            require_memory(
                8.0 * data.shape[1] ** 2, "A dense precision_", "pass sparse_output=True"
            )
        return X if hasattr(X, "columns") else data

    def _is_sparse(self) -> bool:
        is_large = self.n_features_in_ > DENSE_UP_TO
        return bool(is_large if self.sparse_output == "auto" else self.sparse_output)

    def _keep(self, observed: Observations | Covariance, result: GraphicalLassoResult) -> Self:
        self.result_, self.n_iter_ = result, max(result.n_iter, 1)
        self.__dict__.pop("covariance_", None)
        estimate = result.precision
        self.precision_ = estimate.copy() if self._is_sparse() else estimate.toarray()
        if isinstance(observed, Observations):
            self.location_, variances = observed.mean, observed.variances
        else:
            self.location_, variances = np.zeros(observed.n), observed.raw_variances
        self.scale_ = np.sqrt(variances) if result.standardized else np.ones(observed.n)
        return self


@public
class GraphicalLasso(_Estimator):
    """Sparse inverse covariance estimation with an l1 penalty.

    Parameters
    ----------
    alpha : number or symmetric matrix
        The penalty off the diagonal.
    covariance : None or "precomputed"
        Whether `fit` is given a covariance instead of samples.
    tol : float
        The bound on the violation of optimality (`result_.kkt`), not on the duality gap.
    max_iter : int
        The most Newton steps.
    verbose : bool
        Show progress bars.
    assume_centered, standardize, prior, method, correlation, missing, penalize_diagonal, start
        As for `graphical_lasso`.
    sparse_output : "auto" or bool
        Whether `precision_` is sparse. By default it is above 5,000 variables.
    mode, enet_tol, eps
        Settings of scikit-learn's solver. They are accepted, and have no effect.

    Attributes
    ----------
    precision_, covariance_ : the estimate, and its inverse
    location_, scale_ : what is taken from a sample, and what then divides it
    n_iter_ : the Newton steps, counting at least one
    costs_ : a list of one pair, the objective and the duality gap of the estimate
    result_ : the `GraphicalLassoResult`, with its edges, plots and certificate
    """

    def __init__(
        self,
        alpha: Alpha = 0.01,
        *,
        mode: str = "cd",
        covariance: str | None = None,
        tol: float = 1e-7,
        enet_tol: float = 1e-4,
        max_iter: int = 100,
        verbose: bool = False,
        eps: float = _EPSILON,
        assume_centered: bool = False,
        standardize: bool = False,
        prior: Matrix | None = None,
        method: str = "exact",
        sparse_output: str | bool = "auto",
        correlation: str = "pearson",
        missing: str = "error",
        penalize_diagonal: bool = False,
        start: Start | None = None,
    ) -> None:
        self.correlation, self.missing = correlation, missing
        self.penalize_diagonal, self.start = penalize_diagonal, start
        self.alpha, self.covariance, self.method = alpha, covariance, method
        self.mode, self.enet_tol, self.eps = mode, enet_tol, eps
        self.tol, self.max_iter, self.verbose = tol, max_iter, verbose
        self.assume_centered, self.standardize = assume_centered, standardize
        self.prior, self.sparse_output = prior, sparse_output

    def fit(self, X: Data, y: object = None) -> Self:
        if self.covariance is not None:
            validation.check_choice(self.covariance, "covariance", ["precomputed"])
        options = Options(progress=bool(self.verbose))
        settings = Settings(self._final_tol(), self.max_iter, self.method, options=options)
        names = ("standardize", "assume_centered", "correlation", "missing")
        data, choices = self._checked(X), {name: getattr(self, name) for name in names}
        table = Observations.of(data, **choices) if self.covariance is None else None
        covariance = table.covariance() if table else covariance_of(data, True, **choices)
        problem = Problem.of(covariance, self.alpha, self.prior, None, self.penalize_diagonal)
        with blas_within_quota():
            result = fit(problem, settings, starting_point(self.start, problem))
        return self._keep(table or covariance, result)


@public
class GraphicalLassoCV(_Estimator):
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
        eps: float = _EPSILON,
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
        with use_threads(self.n_jobs) if self.n_jobs and self.n_jobs > 0 else blas_within_quota():
            names = ("standardize", "assume_centered", "correlation", "missing")
            options = {name: getattr(self, name) for name in names}
            options |= {"prior": self.prior, "penalize_diagonal": self.penalize_diagonal}
            options["max_iter"] = self.max_iter
            options |= {"tol": self._final_tol(), "progress": bool(self.verbose)}
            cv_tol = validation.check_number(self.cv_tol, "cv_tol", positive=True)
            request = Request.of(type(self), self._checked(X), 0.0, cv_tol, options)
            source = request.source("Cross-validation")
            folds = folds_of(self._splitter(), source.observations, y=y, **params)
            result, found = cross_validate(request, folds, self.alphas, self.n_refinements)
            alphas = sorted(self._reported_alphas(found), reverse=True)
            scores = np.array([*map(found.get, alphas), unpenalised_scores(source, folds)])
        self.alpha_ = result.alpha
        self.cv_results_ = {"alphas": np.append(alphas, 0.0)}
        self.cv_results_ |= {f"split{k}_test_score": own for k, own in enumerate(scores.T)}
        with np.errstate(invalid="ignore"):
            self.cv_results_ |= {"mean_test_score": scores.mean(1), "std_test_score": scores.std(1)}
        return self._keep(source.observations, result)

    def _splitter(self) -> Any:
        try:
            return check_cv(self.cv)
        except ValueError as error:
            raise InputError(f"The samples cannot be split into folds: {error}") from None

    def _reported_alphas(self, scores: Scores) -> list[float]:
        return list(scores)
