"""One fit: screen the problem, solve it, and make the result."""

from dataclasses import replace
from functools import partial
from time import perf_counter
from typing import Any

import numpy as np
from scipy import sparse

from maxdet.estimate.result import GraphicalLassoResult
from maxdet.fitting.outliers import warn_of_outliers
from maxdet.problem.checks.ties import warn_of_ties
from maxdet.problem.penalty import Penalty
from maxdet.problem.precomputed import Precomputed
from maxdet.problem.problem import Covariance, Problem
from maxdet.problem.samples import Samples
from maxdet.runtime.errors import ConvergenceWarning, InfeasibleError, InputError
from maxdet.runtime.warning import warn
from maxdet.screening.options import Options
from maxdet.screening.screen import Screened, screen
from maxdet.solvers.exact.certify import certify
from maxdet.solvers.exact.driver import Stage
from maxdet.solvers.exact.solve import solve_exactly
from maxdet.solvers.exact.unpenalised import plain_inverse
from maxdet.solvers.mdmc.closeness import duality_gap, warn_if_far
from maxdet.solvers.mdmc.completion import complete_pairs
from maxdet.solvers.settings import Settings
from maxdet.solvers.stepping import CONVERGED

SMALL_PROBLEM = 1000  # variables; the whole covariance is then quickest
_NEGLIGIBLE_ALPHA = 1e-5  # of a typical variance


def fit(
    problem: Problem, settings: Settings, start: sparse.csr_array | None = None
) -> GraphicalLassoResult:
    began = perf_counter()
    if settings.method == "mdmc":
        if start is not None:
            raise InputError('A start works with method="exact" only.')
        screened = screen(problem, settings.options)
    else:
        if problem.penalty.is_absent and problem.n_edges is None:
            start = plain_inverse(problem.covariance)
        screened = screen_for_exact(problem, settings.options)
    screened_at = perf_counter()
    _warn_of_scale(screened)
    if problem.n_edges:
        warn_of_ties(screened.pairs, problem.n_edges, problem.covariance.names)
    if settings.method == "mdmc":
        result = _mdmc_result(screened, settings)
    else:
        result, failure = exact_result(screened, settings, start)
        if failure:
            warn(failure, ConvergenceWarning)
    warn_of_outliers(problem.covariance, result.precision)
    seconds = {"threshold": screened_at - began, "solve": perf_counter() - screened_at}
    return replace(result, seconds=seconds)


def screen_for_exact(problem: Problem, options: Options) -> Screened:
    """Screen with the margin that the certificate needs."""
    covariance = problem.covariance
    small = (
        covariance.n <= SMALL_PROBLEM
        and not problem.penalty.has_prior
        and options == Options(progress=options.progress)
    )
    if small and isinstance(covariance, Samples):
        problem = replace(problem, covariance=Precomputed.formed_from(covariance))
    return screen(problem, options, with_margin=True)


def exact_result(
    screened: Screened, settings: Settings, start: sparse.csr_array | None
) -> tuple[GraphicalLassoResult, str | None]:
    """The result, and why it has not converged if it has not."""
    optimum = solve_exactly(screened, settings, start)._asdict()
    failure = optimum.pop("failure")
    renamed = {"_kkt": optimum.pop("kkt"), "paths": optimum.pop("inversions")}
    return _result(screened, method="exact", converged=not failure, **renamed, **optimum), failure


def _mdmc_result(screened: Screened, settings: Settings) -> GraphicalLassoResult:
    began = perf_counter()
    covariance = screened.covariance
    kept = screened.soft_thresholded()
    try:
        completion = complete_pairs(
            covariance.variances, kept, settings.tol, settings.max_iter, names=covariance.names
        )
    except InfeasibleError as error:
        raise InfeasibleError(
            f'Thresholding failed. {error} Raise alpha, or use method="exact".',
            clique=error.clique,
            ray=error.ray,
        ) from None
    gap = duality_gap(completion, kept, screened.penalty.weights(kept.rows, kept.columns))
    warn_if_far(completion, gap, covariance.variances)
    shared = ("precision", "logdet", "converged", "n_iter", "n_cg", "gap", "feas", "n_fill")
    stop = CONVERGED if completion.converged else "it fell short of tol"
    stage = Stage(
        "dual Newton-CG", completion.n_iter, perf_counter() - began, completion.feas, stop
    )
    return _result(
        screened,
        method="mdmc",
        objective=completion.objective + gap,
        _kkt=partial(certify, screened, completion.precision),
        stages=[{"component": 0, "variables": covariance.n, **stage._asdict()}],
        **{name: getattr(completion, name) for name in shared},
    )


def _result(screened: Screened, **fields: Any) -> GraphicalLassoResult:
    asked = fields_of(screened.covariance, screened.penalty)
    return GraphicalLassoResult(kernel=screened.kernel, **asked, **fields)


def fields_of(covariance: Covariance, penalty: Penalty) -> dict[str, Any]:
    """What a result records of its problem."""
    adjustments = covariance.adjustments
    return {
        "alpha": penalty.alpha,
        "n_samples": covariance.n_samples,
        "standardized": covariance.standardized,
        "correlation": covariance.correlation,
        "missing": covariance.missing,
        "penalize_diagonal": penalty.on_diagonal,
        "transform": adjustments.transform,
        "covariates": None if adjustments.covariates is None else list(adjustments.covariates),
        "n_factors": adjustments.n_factors,
        "n_regressors": adjustments.n_regressors,
        "scales": covariance.scales,
        "names": None if covariance.names is None else list(covariance.names),
    }


def _warn_of_scale(screened: Screened) -> None:
    typical = float(np.median(screened.covariance.plain_variances))
    alpha = screened.penalty.shared_weight
    if 0 < alpha < _NEGLIGIBLE_ALPHA * typical and not screened.covariance.standardized:
        warn(
            f"alpha = {alpha:.3g} is negligible on the scale of the variances (typically "
            f"{typical:.3g}). Pass standardize=True to put alpha on the scale of correlations.",
        )
