"""What the estimators share."""

import math
from contextlib import AbstractContextManager
from typing import Any, Self

import numpy as np
from scipy import sparse
from sklearn import covariance as original
from sklearn import exceptions
from sklearn.utils import Tags
from sklearn.utils.extmath import fast_logdet
from sklearn.utils.validation import check_is_fitted, validate_data

from maxdet.estimate.result import GraphicalLassoResult
from maxdet.fitting.warm_start import Start
from maxdet.problem import validation
from maxdet.problem.observations import Observations
from maxdet.problem.problem import Covariance
from maxdet.problem.types import Data
from maxdet.runtime.errors import InputError, derive_convergence_warning_from
from maxdet.runtime.jit import Array
from maxdet.runtime.memory import require_memory
from maxdet.runtime.threads import blas_within_quota, use_threads
from maxdet.selection.likelihood import log_likelihood, squared_distances

DENSE_UP_TO = 5000  # variables: 200 MB
EPSILON = float(np.finfo(np.float64).eps)

derive_convergence_warning_from(exceptions.ConvergenceWarning)


class Estimator(original.EmpiricalCovariance):
    """Everything after the choice of alpha."""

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

    def _fit_options(self) -> dict[str, Any]:
        names = ("standardize", "assume_centered", "correlation", "missing", "penalize_diagonal")
        options = {name: getattr(self, name) for name in (*names, "prior", "max_iter")}
        return options | {"tol": self._final_tol(), "progress": bool(self.verbose)}

    def _checked(self, X: Data) -> Data:
        """X, once it and the settings that the solver never sees have been checked."""
        validation.check_choice(getattr(self, "mode", "cd"), "mode", ["cd", "lars"])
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


def threads_for(n_jobs: int | None) -> AbstractContextManager[Any]:
    return use_threads(n_jobs) if n_jobs and n_jobs > 0 else blas_within_quota()
