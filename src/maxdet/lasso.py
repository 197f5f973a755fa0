"""The graphical lasso, by either method."""

import warnings
from dataclasses import replace
from functools import partial
from time import perf_counter
from typing import Any

import numpy as np
from scipy import sparse

from maxdet import validation
from maxdet.covariance.penalty import weights_at
from maxdet.covariance.precomputed import Precomputed, entries_of
from maxdet.covariance.samples import Samples
from maxdet.covariance.screening import Covariance, Screened, covariance_of, screen
from maxdet.covariance.sweep import Options
from maxdet.errors import ConvergenceWarning, InfeasibleError, InputError
from maxdet.result import GraphicalLassoResult
from maxdet.solvers.exact.certificate import certify
from maxdet.solvers.exact.solve import MAX_ITER, solve_exactly
from maxdet.solvers.exact.unpenalised import plain_inverse
from maxdet.solvers.mdmc import complete_pairs
from maxdet.solvers.paths.choice import PATHS

METHODS = ("exact", "mdmc")
_NEGLIGIBLE_ALPHA = 1e-5  # of a typical variance
SMALL_PROBLEM = 1000  # variables; the whole covariance is then quickest


def graphical_lasso(
    X: Any,
    alpha: Any = None,
    *,
    n_edges: int | None = None,
    prior: Any = None,
    method: str = "exact",
    precomputed: bool = False,
    standardize: bool = False,
    assume_centered: bool = False,
    tol: float = 1e-7,
    max_iter: int = MAX_ITER,
    path: str = "auto",
    **options: Any,
) -> GraphicalLassoResult:
    """Minimise tr(CX) - log det X + Σ alpha_ij |X_ij| over i ≠ j, for the covariance C of the data.

    Parameters
    ----------
    X, alpha, n_edges, prior, precomputed, standardize, assume_centered, **options
        As for `threshold`. `n_edges` counts the pairs that thresholding keeps; the optimum
        usually has fewer. The estimate is zero outside a prior.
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
    validation.check_choice(method, "method", METHODS)
    check_solver_settings(tol, max_iter, path)
    settings, began = Options(**options), perf_counter()
    covariance = covariance_of(X, precomputed, standardize, assume_centered)
    result = fit_covariance(
        covariance, alpha, prior, settings, tol, max_iter, method, n_edges, path
    )
    result.seconds["threshold"] = perf_counter() - began - result.seconds["solve"]
    return result


def fit_covariance(
    covariance: Covariance,
    alpha: Any,
    prior: Any,
    options: Options,
    tol: float,
    max_iter: int,
    method: str = "exact",
    n_edges: int | None = None,
    path: str = "auto",
) -> GraphicalLassoResult:
    """`graphical_lasso`, once the data and the solver's settings have been checked."""
    began, start = perf_counter(), None
    if method == "mdmc":
        screened = screen(covariance, alpha, n_edges, prior, options)
    else:
        if prior is None and n_edges is None and np.isscalar(alpha) and alpha == 0:
            start = plain_inverse(covariance)
        screened = screen_for_exact(covariance, alpha, n_edges, prior, options)
    screened_at = perf_counter()
    _warn_of_scale(screened)
    if method == "mdmc":
        result = _mdmc_result(screened, tol, max_iter)
    else:
        result, failure = exact_result(screened, tol, max_iter, path, start)
        if failure:
            warnings.warn(failure, ConvergenceWarning, stacklevel=3)
    seconds = {"threshold": screened_at - began, "solve": perf_counter() - screened_at}
    return replace(result, seconds=seconds)


def optimality_residual(
    precision: Any,
    X: Any,
    alpha: Any,
    *,
    prior: Any = None,
    precomputed: bool = False,
    standardize: bool = False,
    assume_centered: bool = False,
    path: str = "auto",
    **options: Any,
) -> float:
    """The bound `kkt` for an estimate from any source, with the arguments of `graphical_lasso`.

    It is infinite if the estimate is not positive definite, or has an edge outside the prior.
    """
    validation.check_choice(path, "path", ["auto", *PATHS])
    covariance = covariance_of(X, precomputed, standardize, assume_centered)
    estimate = sparse.csr_array(validation.symmetric(precision, "The precision"), dtype=float)
    if estimate.shape[0] != covariance.n:
        raise InputError(
            f"The precision has shape {estimate.shape}, but there are {covariance.n:,} variables."
        )
    screened = screen_for_exact(covariance, alpha, None, prior, Options(**options))
    return certify(screened, estimate, path)


def check_solver_settings(tol: float, max_iter: int, path: str) -> None:
    validation.check_number(tol, "tol", positive=True)
    validation.check_count(max_iter, "max_iter")
    validation.check_choice(path, "path", ["auto", *PATHS])


def screen_for_exact(
    covariance: Covariance, alpha: Any, n_edges: int | None, prior: Any, options: Options
) -> Screened:
    """Screen with the margin that the certificate needs."""
    small = (
        covariance.n <= SMALL_PROBLEM
        and prior is None
        and options == Options(progress=options.progress)
    )
    if small and isinstance(covariance, Samples):
        covariance = Precomputed.formed_from(covariance)
    return screen(covariance, alpha, n_edges, prior, options, with_margin=True)


def exact_result(
    screened: Screened, tol: float, max_iter: int, path: str, start: sparse.csr_array | None
) -> tuple[GraphicalLassoResult, str | None]:
    """The result, and why it has not converged if it has not."""
    optimum = solve_exactly(screened, tol, max_iter, path, start)._asdict()
    kkt, failure = optimum.pop("kkt"), optimum.pop("failure")
    return _result(screened, method="exact", converged=not failure, _kkt=kkt, **optimum), failure


def _mdmc_result(screened: Screened, tol: float, max_iter: int) -> GraphicalLassoResult:
    covariance, kept = screened.covariance, screened.soft_thresholded()
    try:
        completion = complete_pairs(
            covariance.variances, kept, tol, max_iter, names=covariance.names
        )
    except InfeasibleError as error:
        raise InfeasibleError(
            f'Thresholding failed. {error} Raise alpha, or use method="exact".',
            clique=error.clique,
            ray=error.ray,
        ) from None
    # The completion's objective has C - alpha sign(C) in place of C, and no penalty.
    rows, columns, signs = kept.with_values(np.sign(kept.values))
    x = entries_of(completion.precision, rows, columns)
    excess = 2 * float((weights_at(screened.alpha, rows, columns) * (signs * x + np.abs(x))).sum())
    shared = ("precision", "logdet", "converged", "n_iter", "n_cg", "gap", "feas", "n_fill")
    return _result(
        screened,
        method="mdmc",
        objective=completion.objective + excess,
        _kkt=partial(certify, screened, completion.precision),
        **{name: getattr(completion, name) for name in shared},
    )


def _result(screened: Screened, **fields: Any) -> GraphicalLassoResult:
    covariance = screened.covariance
    return GraphicalLassoResult(
        alpha=screened.alpha,
        kernel=screened.kernel,
        n_samples=covariance.n_samples,
        standardized=covariance.standardized,
        names=None if covariance.names is None else list(covariance.names),
        **fields,
    )


def _warn_of_scale(screened: Screened) -> None:
    typical = float(np.median(screened.covariance.variances))
    negligible = (
        isinstance(screened.alpha, float) and 0 < screened.alpha < _NEGLIGIBLE_ALPHA * typical
    )
    if negligible and not screened.covariance.standardized:
        warnings.warn(
            f"alpha = {screened.alpha:.3g} is negligible on the scale of the variances (typically "
            f"{typical:.3g}). Pass standardize=True to put alpha on the scale of correlations.",
            stacklevel=4,
        )
