"""The public functions for one alpha: they check their arguments, and pass on a problem."""

from collections.abc import Mapping
from time import perf_counter
from typing import Any, Unpack

from scipy import sparse

from maxdet.estimate.result import GraphicalLassoResult
from maxdet.fitting.fit import fit, screen_for_exact
from maxdet.fitting.warm_start import Start, starting_point
from maxdet.problem import checks, validation
from maxdet.problem.building import Built, build_problem
from maxdet.problem.parameters import with_shared_parameters
from maxdet.problem.types import Alpha, Data, Matrix
from maxdet.runtime.errors import InputError
from maxdet.runtime.threads import blas_within_quota
from maxdet.screening.options import OptionKeywords, Options
from maxdet.solvers.exact.certify import certify
from maxdet.solvers.settings import MAX_ITER, Settings


@with_shared_parameters
def graphical_lasso(
    X: Data,
    alpha: Alpha | None = None,
    *,
    n_edges: int | None = None,
    prior: Matrix | None = None,
    method: str = "exact",
    precomputed: bool = False,
    standardize: bool = False,
    assume_centered: bool = False,
    correlation: str = "pearson",
    missing: str = "error",
    penalize_diagonal: bool = False,
    transform: str | None = None,
    covariates: Any = None,
    n_factors: int = 0,
    start: Start | None = None,
    tol: float = 1e-7,
    max_iter: int = MAX_ITER,
    path: str = "auto",
    **options: Unpack[OptionKeywords],
) -> GraphicalLassoResult:
    """Minimise tr(CX) - log det X + Σ alpha_ij |X_ij| over i ≠ j, for the covariance C of the data.

    Parameters
    ----------
    alpha : number or symmetric matrix
        The penalty. A matrix is dense, or sparse on the prior.
    n_edges : int
        Instead of alpha: the one at which thresholding keeps this many pairs. The optimum usually
        has fewer.
    tol : float
        The bound on `kkt` for "exact"; on the Newton decrement and `feas` for "mdmc".
    {shared}

    Raises
    ------
    InputError
        If the input is malformed, or (`TooLargeError`) would not fit in memory.
    InfeasibleError
        If there is no optimum; for "mdmc", if the thresholded covariance has no completion.

    Examples
    --------
    >>> import maxdet, numpy as np
    >>> X = np.random.default_rng(0).normal(size=(500, 4))
    >>> X[:, 1] += X[:, 0]
    >>> result = maxdet.graphical_lasso(X, 0.3, standardize=True)
    >>> result.converged, result.edges()[["source", "target"]].to_numpy().tolist()
    (True, [[0, 1]])
    """
    settings = Settings(tol, max_iter, method, path, Options.given_to(graphical_lasso, options))
    return built_and_fitted(X, alpha, settings, locals())[1]


def built_and_fitted(
    X: Data, alpha: Alpha | None, settings: Settings, arguments: Mapping[str, Any]
) -> tuple[Built, GraphicalLassoResult]:
    """A fit with its problem. Reads `start` among the arguments, and what `build_problem` does."""
    began = perf_counter()
    built = build_problem(X, alpha, arguments)
    checks.examine(built.observations, checks.FOR_ONE_FIT)
    with blas_within_quota():
        result = fit(built.problem, settings, starting_point(arguments.get("start"), built.problem))
    result.seconds["threshold"] = perf_counter() - began - result.seconds["solve"]
    return built, result


@with_shared_parameters
def optimality_residual(
    precision: Matrix,
    X: Data,
    alpha: Alpha,
    *,
    prior: Matrix | None = None,
    precomputed: bool = False,
    standardize: bool = False,
    assume_centered: bool = False,
    correlation: str = "pearson",
    missing: str = "error",
    penalize_diagonal: bool = False,
    transform: str | None = None,
    covariates: Any = None,
    n_factors: int = 0,
    path: str = "auto",
    **options: Unpack[OptionKeywords],
) -> float:
    """The bound `kkt` on the violation of optimality, for an estimate from any source.

    It is infinite if the estimate is not positive definite, or has an edge outside the prior.

    Parameters
    ----------
    precision : sparse or dense symmetric matrix
        The estimate to be judged.
    alpha : number or symmetric matrix
        The penalty of the problem that it should solve.
    {shared}

    Examples
    --------
    >>> import maxdet, numpy as np
    >>> C = [[1, 0.5], [0.5, 1]]
    >>> round(maxdet.optimality_residual(np.eye(2), C, 0.2, precomputed=True), 6)
    0.3
    >>> optimum = np.linalg.inv([[1, 0.3], [0.3, 1]])
    >>> maxdet.optimality_residual(optimum, C, 0.2, precomputed=True) < 1e-12
    True
    """
    settings = Settings(inversion=path, options=Options.given_to(optimality_residual, options))
    problem = build_problem(X, alpha, locals()).problem
    n = problem.covariance.n
    estimate = sparse.csr_array(validation.symmetric(precision, "The precision"), dtype=float)
    if estimate.shape[0] != n:
        raise InputError(
            f"The precision has shape {estimate.shape}, but there are {n:,} variables."
        )
    with blas_within_quota():
        screened = screen_for_exact(problem, settings.options)
        return certify(screened, estimate, settings)
