"""The public function of the joint model: it checks its arguments, chooses, and fits."""

from typing import Any, Unpack

import numpy as np

from maxdet.estimate.joint import JointResult
from maxdet.fitting.fit import SMALL_PROBLEM
from maxdet.problem import validation
from maxdet.problem.groups import SampleGroups
from maxdet.problem.parameters import with_shared_parameters
from maxdet.problem.precomputed import Precomputed
from maxdet.problem.problem import Covariance, Problem
from maxdet.problem.samples import Samples
from maxdet.problem.types import Alpha, Data, Matrix
from maxdet.runtime.errors import ConvergenceWarning
from maxdet.runtime.threads import blas_within_quota
from maxdet.runtime.warning import warn
from maxdet.screening.options import OptionKeywords, Options
from maxdet.selection.joint_ebic import Choice, choose_penalties
from maxdet.solvers.joint.problem import JointProblem, in_group
from maxdet.solvers.joint.proximal import KINDS
from maxdet.solvers.joint.solve import Optimum, solve_jointly
from maxdet.solvers.settings import MAX_ITER, Settings

_WEIGHTS = ("equal", "samples")


@with_shared_parameters
def joint_graphical_lasso(
    X: Data,
    groups: Any,
    alpha: Alpha | None = None,
    coupling: float | None = None,
    penalty: str = "group",
    weights: str = "equal",
    *,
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
    max_iter: int = MAX_ITER,
    **options: Unpack[OptionKeywords],
) -> JointResult:
    """Estimate a network for each group of samples, with a penalty that makes them alike.

    It minimises Σ_k w_k (tr C_k X_k - log det X_k) + Σ P(x) over the ordered pairs i ≠ j, where x
    holds that pair's entry in each group (Danaher, Wang and Witten, 2014). Means, scales, ranks
    and regressions are each group's own.

    Parameters
    ----------
    groups : a label for each sample, or the name of a column of X
        Categories keep their order, numbers and dates rise, and text comes as it first does.
    alpha : number or symmetric matrix, optional
        The weight of ‖x‖₁ in P. If it is left out, EBIC chooses it.
    coupling : float, optional
        The weight of the term that `penalty` names. If it is left out, EBIC chooses it.
    penalty : {"group", "fused", "sequential"}
        "group" is ‖x‖₂, which favours the same edges. "fused" is Σ |x_k - x_l| over all pairs of
        groups, and "sequential" over consecutive ones. Those favour the same values.
    weights : {"equal", "samples"}
        w_k is 1, or the group's share of the samples.
    gamma : float
        EBIC's weight on the number of edges.
    penalize_diagonal : bool
        Let alpha, but not the coupling, penalise the diagonal too.
    max_iter : int
        The most iterations, each of five sweeps.
    {shared}

    Raises
    ------
    InputError
        If the input is malformed, a group is too small or has a constant variable, or
        (`TooLargeError`) the problem would not fit in memory or in `memory_limit`.
    InfeasibleError
        If a group has no optimum. The message names it.

    Examples
    --------
    >>> import maxdet, numpy as np
    >>> X = np.random.default_rng(0).normal(size=(600, 4))
    >>> X[:, 1] += X[:, 0]
    >>> X[:300, 3] += X[:300, 2]
    >>> groups = ["a"] * 300 + ["b"] * 300
    >>> result = maxdet.joint_graphical_lasso(X, groups, 0.2, 0.1, standardize=True)
    >>> result.converged, result.n_edges
    (True, {'a': 2, 'b': 1})
    """
    settings = Settings(tol, max_iter, options=Options.given_to(joint_graphical_lasso, options))
    kind = KINDS.index(validation.check_choice(penalty, "penalty", KINDS))
    validation.check_choice(weights, "weights", _WEIGHTS)
    gamma = validation.check_number(gamma, "gamma")
    strength = 0.0 if coupling is None else validation.check_number(coupling, "coupling")
    sampled = SampleGroups.of(X, groups, locals())
    level = 0.0 if alpha is None else alpha
    first = Problem.of(sampled.covariances[0], level, prior, None, penalize_diagonal)
    sizes = np.array(sampled.sizes, float)
    shares = sizes / sizes.sum() if weights == "samples" else np.ones(len(sizes))
    with blas_within_quota():
        covariances = [_formed_if_smaller(own, settings.options) for own in sampled.covariances]
        problem = JointProblem(sampled.labels, covariances, shares, first.penalty, kind, strength)
        choice = Choice(problem, [], [])
        if alpha is None or coupling is None:
            is_free = {"alpha": alpha is None, "coupling": coupling is None}
            choice = choose_penalties(problem, settings, gamma, **is_free)
        optimum = solve_jointly(choice.problem, settings)
    for note in choice.notes:
        warn(note)
    if optimum.failure:
        warn(optimum.failure, ConvergenceWarning)
    return _result(choice, optimum, weights)


def _formed_if_smaller(covariance: Covariance, options: Options) -> Covariance:
    """The solver reads each entry a few times, which is dear from many samples."""
    is_plain = options == Options(progress=options.progress)
    if not is_plain or not isinstance(covariance, Samples):
        return covariance
    if covariance.n <= min(covariance.n_samples, SMALL_PROBLEM):
        return Precomputed.formed_from(covariance)
    return covariance


def _result(choice: Choice, optimum: Optimum, weights: str) -> JointResult:
    problem = choice.problem
    covariances = problem.plain_covariances
    first = covariances[0]

    def by_group(values: Any) -> dict[Any, Any]:
        return dict(zip(problem.labels, values, strict=True))

    return JointResult(
        precisions=by_group(
            in_group(optimum.edges, k).to_matrix(optimum.diagonal[:, k])
            for k in range(problem.n_groups)
        ),
        alpha=problem.penalty.alpha,
        coupling=problem.coupling,
        penalty=KINDS[problem.kind],
        weights=weights,
        objective=optimum.objective,
        kkt=optimum.kkt,
        converged=not optimum.failure,
        n_iter=optimum.n_iter,
        losses=by_group((optimum.traces - optimum.logdets).tolist()),
        logdets=by_group(optimum.logdets.tolist()),
        n_samples=by_group(own.n_samples for own in covariances),
        n_regressors=by_group(own.adjustments.n_regressors for own in covariances),
        names=None if first.names is None else list(first.names),
        scales=None if first.scales is None else by_group(own.scales for own in covariances),
        data_options=_options_of(first) | {"penalize_diagonal": problem.penalty.on_diagonal},
        notes=choice.notes,
        stages=optimum.stages,
        tried=choice.tried,
    )


def _options_of(covariance: Covariance) -> dict[str, Any]:
    adjustments = covariance.adjustments
    return {
        "standardize": covariance.standardized,
        "assume_centered": covariance.assume_centered,
        "correlation": covariance.correlation,
        "missing": covariance.missing,
        "transform": adjustments.transform,
        "covariates": None if adjustments.covariates is None else list(adjustments.covariates),
        "n_factors": adjustments.n_factors,
    }
