"""The public functions for one alpha: they check their arguments, and pass on a problem."""

from collections.abc import Mapping
from time import perf_counter
from typing import Any, Unpack

from scipy import sparse

from maxdet.estimate.result import GraphicalLassoResult
from maxdet.fitting.fit import fit, screen_for_exact
from maxdet.fitting.warm_start import Start, starting_point
from maxdet.problem import validation
from maxdet.problem.building import Built, build_problem
from maxdet.problem.types import Alpha, Data, Matrix
from maxdet.runtime.errors import InputError
from maxdet.runtime.threads import blas_within_quota
from maxdet.screening.options import OptionKeywords, Options
from maxdet.solvers.exact.certificate import certify
from maxdet.solvers.settings import MAX_ITER, Settings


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
    X, alpha, n_edges, prior, precomputed, standardize, assume_centered, **options
        As for `threshold`. `n_edges` counts the pairs that thresholding keeps; the optimum
        usually has fewer. The estimate is zero outside a prior.
    correlation, missing, penalize_diagonal
        As for `threshold`. With `penalize_diagonal` the sum runs over i = j too.
    start : GraphicalLassoResult or positive definite matrix
        Where "exact" begins. It changes the time taken, and not the optimum.
    method : {"exact", "mdmc"}
        The certified optimum, or the paper's approximation: threshold, then complete.
    tol : float
        The bound on `kkt` for "exact"; on the Newton decrement and `feas` for "mdmc".
    max_iter : int
        The most Newton steps.
    path : {"auto", "dense", "chordal", "push"}
        How "exact" inverts its iterates. "auto" chooses for each connected component.

    Raises
    ------
    InputError
        If the input is malformed, or (`TooLargeError`) would not fit in memory.
    InfeasibleError
        If there is no optimum; for "mdmc", if the thresholded covariance has no completion.
    """
    settings = Settings(tol, max_iter, method, path, Options.given_to(graphical_lasso, options))
    return built_and_fitted(X, alpha, settings, locals())[1]


def built_and_fitted(
    X: Data, alpha: Alpha | None, settings: Settings, arguments: Mapping[str, Any]
) -> tuple[Built, GraphicalLassoResult]:
    """A fit with its problem. Reads `start` among the arguments, and what `build_problem` does."""
    began = perf_counter()
    built = build_problem(X, alpha, arguments)
    with blas_within_quota():
        result = fit(built.problem, settings, starting_point(arguments.get("start"), built.problem))
    result.seconds["threshold"] = perf_counter() - began - result.seconds["solve"]
    return built, result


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
    """The bound `kkt` for an estimate from any source, with the arguments of `graphical_lasso`.

    It is infinite if the estimate is not positive definite, or has an edge outside the prior.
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
