"""What the estimators share."""

import math
import warnings
from contextlib import AbstractContextManager
from typing import Any, Self, cast

import numpy as np
from scipy import sparse
from sklearn import covariance as original
from sklearn import exceptions
from sklearn.utils import Tags
from sklearn.utils.extmath import fast_logdet
from sklearn.utils.validation import check_is_fitted

from maxdet.estimate.result import GraphicalLassoResult
from maxdet.estimators.validating import validated
from maxdet.fitting.warm_start import Start
from maxdet.problem import validation
from maxdet.problem.adjusting.covariates import (
    Covariates,
    matched_columns,
    matched_table,
    rows_with_gaps,
)
from maxdet.problem.adjusting.log_ratios import log_ratios
from maxdet.problem.adjusting.regression import Regression
from maxdet.problem.building import ProblemKeywords
from maxdet.problem.frames import row_labels_of
from maxdet.problem.observations import Observations
from maxdet.problem.problem import Covariance
from maxdet.problem.types import Data, Values
from maxdet.runtime.errors import InputError, derive_convergence_warning_from
from maxdet.runtime.jit import Array
from maxdet.runtime.memory import require_memory
from maxdet.runtime.threads import blas_within_quota, use_threads
from maxdet.selection.likelihood import log_likelihood, squared_distances

DENSE_UP_TO = 5000  # variables: 200 MB
_LISTED_UP_TO = 300  # variables, whose `covariance_` takes milliseconds
EPSILON = float(np.finfo(np.float64).eps)

derive_convergence_warning_from(exceptions.ConvergenceWarning)


class Estimator(original.EmpiricalCovariance):
    """Everything after the choice of alpha."""

    _parameter_constraints: dict[str, Any] = {}  # noqa: RUF012  (checked in `fit`, by name)
    # For pickles from before these were arguments, and for `maxdet.sklearn`.
    correlation = "pearson"
    missing = "error"
    penalize_diagonal = False
    covariates: Any = None
    n_factors = 0
    n_samples: int | None = None
    start: Start | None = None
    _regression: dict[str, Any] | None = None  # plain values, so that a pickle names no inner class

    @property
    def transform(self) -> str:
        """The parameter. While it is None it is hidden, or scikit-learn would try to call it."""
        if (name := vars(self).get("transform")) is None:
            raise AttributeError("This estimator has no transform.")
        return cast(str, name)

    @transform.setter
    def transform(self, name: str | None) -> None:
        self.__dict__["transform"] = name

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """The parameters by name. None of them is an estimator, so `deep` changes nothing."""
        return {name: getattr(self, name, None) for name in self._get_param_names()}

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

    def __dir__(self) -> list[str]:
        """A notebook reads all that is listed, so a large `covariance_` is not, until it exists.

        scikit-learn's own version reads every attribute too, to see whether there is one.
        """
        names = object.__dir__(self)
        hidden = [] if self._has_cheap_covariance() else ["covariance_"]
        with warnings.catch_warnings(action="ignore", category=FutureWarning):
            return [name for name in names if name not in hidden and hasattr(self, name)]

    def _has_cheap_covariance(self) -> bool:
        if "covariance_" in vars(self) or not hasattr(self, "result_"):
            return True
        return "covariance" in vars(self.result_) or self.n_features_in_ <= _LISTED_UP_TO

    @property
    def costs_(self) -> list[tuple[float, float]]:
        """One pair: the objective and the duality gap of the estimate, in scikit-learn's terms."""
        check_is_fitted(self, "result_")
        objective = self.result_.objective
        n = self.n_features_in_
        return [(objective + 2 * n * math.log(2 * math.pi), objective + self.result_.logdet - n)]

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        tags.input_tags.allow_nan = self.missing != "error"
        return tags

    def get_precision(self) -> Array | sparse.csr_array:
        """The estimate, `precision_`."""
        check_is_fitted(self)
        return self.precision_

    def score(self, X_test: Data, y: object = None, *, covariates: Any = None) -> float:
        """The mean Gaussian log-likelihood of the samples that miss no value.

        Parameters
        ----------
        X_test : table of samples by variables
            They are adjusted as the fitted samples were, with the coefficients of that fit.
        y : None
            Ignored.
        covariates : table of samples by covariates
            Those of these samples, if the fit had any. They may be left out if the samples'
            labels are text, and name rows of the estimator's own `covariates`.

        Examples
        --------
        >>> import maxdet, numpy as np
        >>> rng = np.random.default_rng(0)
        >>> age = rng.normal(size=300)
        >>> X = rng.normal(size=(300, 4)) + age[:, None]
        >>> model = maxdet.GraphicalLasso(0.1, covariates=age[:200]).fit(X[:200])
        >>> round(model.score(X[200:], covariates=age[200:]))
        -6
        """
        data, location, scale, precision = self._model(X_test, covariates)
        if self.missing != "error":
            data = data[~np.isnan(np.asarray(data.sum(axis=1)).ravel())]
            if not data.shape[0]:
                raise InputError("Every sample misses a value, so none can be scored.")
        return log_likelihood(data, location, scale, precision, self._logdet())

    def mahalanobis(self, X: Data, *, covariates: Any = None) -> Array:
        """The squared Mahalanobis distance of each sample; NaN for one that misses a value.

        Parameters
        ----------
        X : table of samples by variables
            They are adjusted as the fitted samples were, with the coefficients of that fit.
        covariates : table of samples by covariates
            Those of these samples, if the fit had any. They may be left out if the samples'
            labels are text, and name rows of the estimator's own `covariates`.

        Examples
        --------
        >>> import maxdet, numpy as np
        >>> X = np.random.default_rng(0).normal(size=(200, 4))
        >>> model = maxdet.GraphicalLasso(0.1).fit(X)
        >>> int(model.mahalanobis([[0, 0, 0, 0], [5, 5, 5, 5]]).argmax())
        1
        """
        return squared_distances(*self._model(X, covariates))

    def _model(self, X: Data, covariates: Any) -> tuple[Values, Array, Array, sparse.csr_array]:
        """The adjusted samples, and their location, scale and precision."""
        check_is_fitted(self)
        finite = True if self.missing == "error" else "allow-nan"
        data = validated(self, X, reset=False, accept_sparse="csr", ensure_all_finite=finite)[1]
        location = self.location_
        if getattr(getattr(self, "result_", None), "transform", None) == "clr":
            names = self.result_.names
            data = log_ratios(validation.real_values(data, "The data"), names)
        design = self._design(covariates, row_labels_of(X), data.shape[0])
        if self._regression is not None:
            regression = Regression(**self._regression)._replace(mean=location)
            data = regression.residuals(validation.real_values(data, "The data"), design)
            location = np.zeros(data.shape[1])
        scale = getattr(self, "scale_", np.ones(data.shape[1]))
        return data, location, scale, sparse.csr_array(self.precision_)

    def _design(self, covariates: Any, labels: Any, count: int) -> Array:
        if self._regression is None or not self._coding:
            if covariates is not None:
                raise InputError("The estimator was fitted without covariates: leave them out.")
            return Covariates.none(count).design
        if covariates is None:
            own = row_labels_of(self.covariates)
            # Numbers may have been given afresh to the new samples, and would then mislead.
            are_names = labels is not None and all(isinstance(label, str) for label in labels)
            if own is None or not are_names or not set(labels) <= set(own):
                raise InputError(
                    "The estimator was fitted with covariates, so new samples need theirs: pass "
                    "covariates=. For cross-validation, request them with set_fit_request and "
                    "set_score_request."
                )
            covariates = self.covariates
        table = matched_columns(matched_table(covariates, labels, count), list(self._coding))
        rows_with_gaps(table, labels, may_miss=self.missing != "error")
        return Covariates.coded(table, self._coding).design

    def _logdet(self) -> float:
        """Of `precision_`, which may have been assigned or edited since the fit."""
        precision = sparse.csr_array(self.precision_)
        result = getattr(self, "result_", None)
        is_alike = result is not None and precision.shape == result.precision.shape
        if is_alike and not (precision != self.result_.precision).nnz:
            return self.result_.logdet
        needed = 16.0 * precision.shape[0] ** 2
        require_memory(needed, "Scoring a changed precision_", "score the fitted one")
        return float(fast_logdet(precision.toarray()))

    def _final_tol(self) -> float:
        return self.tol

    def _fit_options(self, covariates: Any = None) -> dict[str, Any]:
        """`covariates` are those given to `fit`."""
        names = [name for name in ProblemKeywords.__annotations__ if hasattr(self, name)]
        options = {name: getattr(self, name) for name in (*names, "max_iter")}
        if covariates is not None:
            if self.covariates is not None:
                raise InputError("Give covariates to the estimator or to fit, and not to both.")
            options["covariates"] = covariates
        return options | {"tol": self._final_tol(), "progress": bool(self.verbose)}

    def _checked(self, X: Data) -> Data:
        """X, once it and the settings that the solver never sees have been checked."""
        validation.check_choice(getattr(self, "mode", "cd"), "mode", ["cd", "lars"])
        if self.sparse_output not in ("auto", True, False):
            raise InputError(f'sparse_output must be "auto" or a bool, not {self.sparse_output!r}.')
        limits: dict[str, Any] = {"ensure_min_features": 2, "ensure_min_samples": 2}
        table, data = validated(self, X, accept_sparse="csc", ensure_all_finite=False, **limits)
        if not self._is_sparse():
            require_memory(
                8.0 * data.shape[1] ** 2, "A dense precision_", "pass sparse_output=True"
            )
        return table

    def _is_sparse(self) -> bool:
        is_large = self.n_features_in_ > DENSE_UP_TO
        return bool(is_large if self.sparse_output == "auto" else self.sparse_output)

    def _keep(self, observed: Observations | Covariance, result: GraphicalLassoResult) -> Self:
        self.result_ = result
        self.n_iter_ = max(result.n_iter, 1)
        self._regression = None
        self.__dict__.pop("covariance_", None)
        estimate = result.precision
        self.precision_ = estimate.copy() if self._is_sparse() else estimate.toarray()
        if isinstance(observed, Observations):
            self.location_ = observed.mean
            variances = observed.variances
            if observed.adjuster and observed.regression:
                self._regression = observed.regression._asdict()
                self._coding = observed.adjuster.covariates.coding
        else:
            self.location_ = np.zeros(observed.n)
            variances = observed.raw_variances
        self.scale_ = np.sqrt(variances) if result.standardized else np.ones(observed.n)
        return self


def threads_for(n_jobs: int | None) -> AbstractContextManager[Any]:
    return use_threads(int(n_jobs)) if n_jobs and n_jobs > 0 else blas_within_quota()
