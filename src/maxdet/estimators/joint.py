"""The estimator of the joint model. The groups are its `y`."""

import math
import warnings
from collections.abc import Iterator
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted, column_or_1d

from maxdet.estimate.result import GraphicalLassoResult
from maxdet.estimators.base import DENSE_UP_TO, Estimator, threads_for
from maxdet.estimators.fixed import GraphicalLasso
from maxdet.estimators.validating import validated
from maxdet.problem.adjusting.covariates import matched_table
from maxdet.problem.building import observe
from maxdet.problem.frames import row_labels_of
from maxdet.problem.parameters import with_shared_parameters
from maxdet.problem.types import Alpha, Data, Matrix
from maxdet.problem.validation import plain
from maxdet.runtime.errors import InputError
from maxdet.runtime.jit import Array
from maxdet.runtime.memory import require_memory
from maxdet.runtime.names import public
from maxdet.selection.joint import joint_graphical_lasso


@public
@with_shared_parameters
class JointGraphicalLasso(BaseEstimator):
    """`joint_graphical_lasso` as an estimator, whose `y` holds each sample's group.

    Parameters
    ----------
    alpha : number, symmetric matrix or None
        The weight of each entry's size. With None, EBIC chooses it.
    coupling : float or None
        The weight of the term that makes the groups alike. With None, EBIC chooses it.
    penalty : {"group", "fused", "sequential"}
        That term: for the same edges, the same values, or the same in consecutive groups.
    weights : {"equal", "samples"}
        Whether a group counts for one, or for its share of the samples.
    gamma : float
        EBIC's weight on the number of edges.
    max_iter : int
        The most iterations, each of five sweeps.
    sparse_output : "auto" or bool
        Whether `precisions_` are sparse. By default they are above 5,000 variables.
    {shared}

    Attributes
    ----------
    groups_ : list of the groups' labels, in the order of the attributes below
    precisions_ : list of matrices
    locations_, scales_ : arrays with a row for each group
    alpha_, coupling_ : the penalties, as given or as chosen
    result_ : the `JointResult`

    Examples
    --------
    >>> import maxdet, numpy as np
    >>> X = np.random.default_rng(0).normal(size=(200, 4))
    >>> y = np.arange(200) % 2
    >>> model = maxdet.JointGraphicalLasso(0.1, 0.1).fit(X, y)
    >>> model.groups_, round(model.score(X, y))
    ([0, 1], -6)
    """

    # The parameter `transform` is hidden while it is None, or scikit-learn would call it.
    transform: Any = Estimator.transform
    get_params = Estimator.get_params

    def __init__(
        self,
        alpha: Alpha | None = None,
        coupling: float | None = None,
        *,
        penalty: str = "group",
        weights: str = "equal",
        gamma: float = 0.5,
        prior: Matrix | None = None,
        standardize: bool = False,
        assume_centered: bool = False,
        correlation: str = "pearson",
        missing: str = "error",
        penalize_diagonal: bool = False,
        transform: str | None = None,
        covariates: Any = None,
        n_factors: int = 0,
        tol: float = 1e-7,
        max_iter: int = 100,
        n_jobs: int | None = None,
        verbose: bool = False,
        sparse_output: str | bool = "auto",
    ) -> None:
        self.alpha = alpha
        self.coupling = coupling
        self.penalty = penalty
        self.weights = weights
        self.gamma = gamma
        self.prior = prior
        self.standardize = standardize
        self.assume_centered = assume_centered
        self.correlation = correlation
        self.missing = missing
        self.penalize_diagonal = penalize_diagonal
        self.transform = transform
        self.covariates = covariates
        self.n_factors = n_factors
        self.tol = tol
        self.max_iter = max_iter
        self.n_jobs = n_jobs
        self.verbose = verbose
        self.sparse_output = sparse_output

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        tags.input_tags.sparse = True
        tags.input_tags.allow_nan = self.missing != "error"
        return tags

    def fit(self, X: Data, y: Any, *, covariates: Any = None) -> Self:
        """Estimate a precision for each group in `y`, from its samples in `X`.

        `covariates` stand in for the estimator's own, for a search that splits them with X.
        """
        options = self.get_params()
        for name in ("n_jobs", "verbose", "sparse_output"):
            del options[name]
        if covariates is not None:
            if self.covariates is not None:
                raise InputError("Give covariates to the estimator or to fit, and not to both.")
            options["covariates"] = covariates
        table, data, labels = self._checked(X, y, ensure_min_features=2, ensure_min_samples=2)
        is_sparse = self._is_sparse(len(set(labels)))
        # Categories keep their order, which the sequential penalty follows.
        groups = y.array if hasattr(y, "cat") else y if hasattr(y, "categories") else labels
        with threads_for(self.n_jobs):
            result = joint_graphical_lasso(table, groups, progress=bool(self.verbose), **options)
            self.result_ = result
            self.groups_ = list(result.precisions)
            parts = self._parts(X, data, labels, options["covariates"])
            self._scorers = [
                self._scorer(group, own, options | {"covariates": given})
                for group, (own, given) in zip(self.groups_, parts, strict=True)
            ]
        self.alpha_, self.coupling_ = result.alpha, result.coupling
        self.n_iter_ = max(result.n_iter, 1)
        estimates = result.precisions.values()
        self.precisions_ = [x.copy() if is_sparse else x.toarray() for x in estimates]
        self.locations_ = np.array([scorer.location_ for scorer in self._scorers])
        self.scales_ = np.array([scorer.scale_ for scorer in self._scorers])
        return self

    def score(self, X: Data, y: Any, *, covariates: Any = None) -> float:
        """The mean Gaussian log-likelihood of the complete samples in `X`, in their groups `y`.

        They are adjusted as their groups' fitted samples were, which needs their `covariates`.
        """
        check_is_fitted(self)
        _, data, labels = self._checked(X, y, reset=False)
        if unknown := [label for label in dict.fromkeys(labels) if label not in self.groups_]:
            raise InputError(f"The estimator was not fitted to the group {unknown[0]!r}.")
        total, count = 0.0, 0
        parts = self._parts(X, data, labels, covariates)
        for scorer, (own, given) in zip(self._scorers, parts, strict=True):
            if complete := np.count_nonzero(~np.isnan(np.asarray(own.sum(axis=1), float))):
                total += complete * scorer.score(own, covariates=given)
                count += int(complete)
        if not count:
            raise InputError("Every sample misses a value, so none can be scored.")
        return float(total / count)

    def _checked(self, X: Data, y: Any, **limits: Any) -> tuple[Data, Any, list[Any]]:
        """The table, its values and its samples' groups."""
        if y is None:
            raise InputError(
                "JointGraphicalLasso requires y to be passed, but the target y is None: it holds "
                "each sample's group."
            )
        finite = True if self.missing == "error" else "allow-nan"
        table, data = validated(self, X, accept_sparse="csr", ensure_all_finite=finite, **limits)
        labels = list(map(plain, column_or_1d(np.asarray(y, object), warn=True)))
        if len(labels) != data.shape[0]:
            raise InputError(f"y has {len(labels):,} labels for {data.shape[0]:,} samples.")
        return table, data, labels

    def _is_sparse(self, n_groups: int) -> bool:
        if self.sparse_output not in ("auto", True, False):
            raise InputError(f'sparse_output must be "auto" or a bool, not {self.sparse_output!r}.')
        n = self.n_features_in_
        is_sparse = n > DENSE_UP_TO if self.sparse_output == "auto" else self.sparse_output
        if not is_sparse:
            what = "A dense precision for each group"
            require_memory(8.0 * n_groups * n**2, what, "pass sparse_output=True")
        return bool(is_sparse)

    def _parts(
        self, X: Data, data: Any, labels: list[Any], covariates: Any
    ) -> Iterator[tuple[Any, Any]]:
        """Each group's samples, and their covariates."""
        places = {group: k for k, group in enumerate(self.groups_)}
        codes: Array = np.array([places.get(label, -1) for label in labels])
        if covariates is not None:
            covariates = matched_table(covariates, row_labels_of(X), len(labels))
        for k in range(len(places)):
            rows = np.flatnonzero(codes == k)
            yield data[rows], None if covariates is None else covariates.iloc[rows]

    def _scorer(self, group: Any, data: Any, options: dict[str, Any]) -> GraphicalLasso:
        """An estimator of one network, which adjusts and scores new samples of this group."""
        joint = self.result_
        result = GraphicalLassoResult(
            joint.precisions[group],
            alpha=math.nan,
            method="joint",
            objective=math.nan,
            logdet=joint.logdets[group],
            converged=joint.converged,
            n_iter=joint.n_iter,
            n_cg=0,
            _kkt=joint.kkt,
            standardized=joint.data_options["standardize"],
            transform=joint.data_options["transform"],
        )
        scorer = GraphicalLasso(missing=self.missing, sparse_output=True)
        scorer.n_features_in_ = self.n_features_in_
        with warnings.catch_warnings(action="ignore"):  # the fit has given them
            return scorer._keep(observe(data, options), result)
