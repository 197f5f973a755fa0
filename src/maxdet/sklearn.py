"""The graphical lasso of `sklearn.covariance`, name for name and argument for argument.

``from maxdet.sklearn import GraphicalLasso, GraphicalLassoCV, graphical_lasso``
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from numbers import Real
from typing import Any, Self

import numpy as np
from sklearn import covariance as original
from sklearn.utils import check_scalar

from maxdet import estimators
from maxdet.problem.frames import Named, as_named, names_of, values_of
from maxdet.problem.moments import moments
from maxdet.problem.observations import Observations
from maxdet.problem.parameters import with_shared_parameters
from maxdet.problem.types import Data, Matrix
from maxdet.problem.validation import real_values
from maxdet.runtime.errors import InfeasibleError, InputError
from maxdet.runtime.jit import Array

__all__ = ["GraphicalLasso", "GraphicalLassoCV", "graphical_lasso"]

# scikit-learn's solver usually ends far within its `tol`, and programs have come to rely on that.
# This share makes its default into ours.
_SHARE_OF_TOL = 1e-3
_TIGHTEST_TOL = 1e-10  # rounding may keep a fit from less
_EPSILON = np.finfo(np.float64).eps
# Of a correlation. A float64 matrix may have been computed, or stored, in float32.
_ASYMMETRY = 64 * float(np.finfo(np.float32).eps)


class UnsolvableError(InfeasibleError, FloatingPointError, np.linalg.LinAlgError):
    """No optimum exists. scikit-learn raises the second base, or the third if alpha is zero."""


class NoVarianceError(InputError, FloatingPointError):
    """A variable's variance is not positive, for which scikit-learn raises the second base."""


def _symmetrised(given: Data) -> Data:
    """A matrix that is symmetric to float32's rounding, exactly so. Anything else as it is."""
    table = as_named(given)
    matrix = np.asarray(values_of(table, "The covariance"))
    if matrix.dtype != np.float64 or matrix.ndim != 2 or len(matrix) != matrix.shape[1]:
        return table
    if np.array_equal(matrix, matrix.T):
        return table
    sizes = np.sqrt(np.abs(matrix.diagonal()))
    if not (np.abs(matrix - matrix.T) <= _ASYMMETRY * np.outer(sizes, sizes)).all():
        return table
    mean = (matrix + matrix.T) / 2
    return mean if (names := names_of(table)) is None else Named(mean, names)


class _AsOriginal:
    """The settings of maxdet's estimators that scikit-learn's do not have."""

    tol: float
    assume_centered: bool
    standardize = False
    method = "exact"
    prior: Matrix | None = None
    sparse_output: str | bool = False

    def _final_tol(self) -> float:
        return max(min(self.tol, 1.0) * _SHARE_OF_TOL, _TIGHTEST_TOL)

    @contextmanager
    def _their_errors(self, X: Data) -> Iterator[None]:
        """Have handlers that were written for scikit-learn catch what cannot be solved."""
        try:
            yield
        except InfeasibleError as error:
            raise UnsolvableError(str(error), clique=error.clique, ray=error.ray) from None
        except InputError as error:
            if (self._variances(X) <= 0).any():
                raise NoVarianceError(str(error)) from None
            raise

    def _variances(self, X: Data) -> Array:
        values = real_values(X, "The data")
        if getattr(self, "covariance", None) is None:
            return moments(values, self.assume_centered)[1]
        return values.diagonal() if values.shape[0] == values.shape[1] else np.empty(0)


@with_shared_parameters
class GraphicalLasso(_AsOriginal, estimators.GraphicalLasso, original.GraphicalLasso):
    """`maxdet.GraphicalLasso` with the arguments, defaults and checks of scikit-learn's.

    `precision_` is always dense.

    Parameters
    ----------
    alpha : float
        The penalty off the diagonal.
    covariance : None or "precomputed"
        Whether `fit` is given a covariance instead of samples.
    tol : float
        The fit ends when the violation of optimality, `result_.kkt`, is within `tol` / 1000.
    {shared}

    Examples
    --------
    >>> import numpy as np
    >>> from maxdet.sklearn import GraphicalLasso
    >>> X = np.random.default_rng(0).normal(size=(500, 4))
    >>> X[:, 1] += X[:, 0]
    >>> int(np.count_nonzero(GraphicalLasso(0.3).fit(X).precision_))
    6
    """

    __init__ = original.GraphicalLasso.__init__
    _parameter_constraints = original.GraphicalLasso._parameter_constraints

    def fit(self, X: Data, y: object = None) -> Self:  # type: ignore[override]
        """Estimate the precision from `X`: samples, or a precomputed covariance. `y` is ignored."""
        self._validate_params()
        with self._their_errors(X):
            return super().fit(X if self.covariance is None else _symmetrised(X), y)


@with_shared_parameters
class GraphicalLassoCV(_AsOriginal, estimators.GraphicalLassoCV, original.GraphicalLassoCV):
    """`maxdet.GraphicalLassoCV` with the arguments, defaults and checks of scikit-learn's.

    `precision_` is always dense.

    Parameters
    ----------
    alphas : int or sequence of numbers
        The grid, or the number of points in each refinement of one that is found.
    n_refinements : int
        How many grids are tried, each around the best alpha so far.
    cv : int, splitter or iterable
        The folds. The default is five.
    tol : float
        The violation of optimality is within `tol` in the folds, and `tol` / 1000 in the last fit.
    {shared}

    Examples
    --------
    >>> import numpy as np
    >>> from maxdet.sklearn import GraphicalLassoCV
    >>> X = np.random.default_rng(0).normal(size=(500, 4))
    >>> X[:, 1] += X[:, 0]
    >>> GraphicalLassoCV(alphas=[2, 0.05, 1e-6]).fit(X).alpha_
    0.05
    """

    __init__ = original.GraphicalLassoCV.__init__
    _parameter_constraints = original.GraphicalLassoCV._parameter_constraints
    _reports_repeats = True

    @property
    def cv_tol(self) -> float:  # type: ignore[override]
        return max(min(self.tol, 1.0), _TIGHTEST_TOL)

    def fit(self, X: Data, y: object = None, **params: Any) -> Self:
        self._validate_params()
        if not isinstance(self.alphas, int | np.integer):
            for alpha in self.alphas:
                check_scalar(alpha, "alpha", Real, min_val=0, include_boundaries="neither")
        with self._their_errors(X):
            return super().fit(X, y, **params)

    def _for_folds(self, observations: Observations) -> Observations:
        """scikit-learn centres each fold, even with `assume_centered`."""
        if not observations.assume_centered:
            return observations
        mean, variances = moments(observations.values, assume_centered=False)
        variances = np.where(variances > 0, variances, observations.variances)
        return replace(observations, assume_centered=False, mean=mean, variances=variances)


@with_shared_parameters
def graphical_lasso(
    emp_cov: Data,
    alpha: float,
    *,
    mode: str = "cd",
    tol: float = 1e-4,
    enet_tol: float = 1e-4,
    max_iter: int = 100,
    verbose: bool = False,
    return_costs: bool = False,
    eps: float = _EPSILON,
    return_n_iter: bool = False,
) -> tuple[Array, Array, *tuple[Any, ...]]:
    """Solve the graphical lasso for the covariance `emp_cov`, as `GraphicalLasso` does.

    Parameters
    ----------
    emp_cov : square matrix
        The covariance.
    alpha : float
        The penalty off the diagonal.
    tol : float
        The fit ends when the violation of optimality is within `tol` / 1000.
    return_costs, return_n_iter : bool
        Whether these are returned too.
    {shared}

    Returns
    -------
    covariance, precision : ndarray
        The inverse of the estimate, and the estimate.
    costs : list
        If `return_costs`: one pair, the objective and the duality gap of the estimate.
    n_iter : int
        If `return_n_iter`: the solver's steps.

    Examples
    --------
    >>> import numpy as np
    >>> from maxdet.sklearn import graphical_lasso
    >>> covariance, precision = graphical_lasso(np.array([[6.0, 2.0], [2.0, 1.0]]), 0.1)
    >>> covariance.round(3).tolist()
    [[6.0, 1.9], [1.9, 1.0]]
    """
    fitted = GraphicalLasso(alpha, covariance="precomputed", tol=tol, max_iter=max_iter)
    fitted.set_params(mode=mode, enet_tol=enet_tol, verbose=verbose, eps=eps).fit(emp_cov)
    optional = ((fitted.costs_, return_costs), (fitted.n_iter_, return_n_iter))
    return fitted.covariance_, fitted.precision_, *(item for item, wanted in optional if wanted)
