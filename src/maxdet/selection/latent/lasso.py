"""`latent_graphical_lasso`."""

from collections.abc import Callable, Mapping
from functools import partial
from time import perf_counter
from typing import Any, Unpack

from maxdet.estimate.latent import LatentResult
from maxdet.fitting.latent import latent_result
from maxdet.fitting.outliers import warn_of_outliers
from maxdet.problem import checks, validation
from maxdet.problem.building import Built, build_problem
from maxdet.problem.parameters import with_shared_parameters
from maxdet.problem.problem import Problem
from maxdet.problem.types import Alpha, Data, Matrix
from maxdet.runtime.errors import ConvergenceWarning, InputError
from maxdet.runtime.threads import blas_within_quota
from maxdet.runtime.warning import warn
from maxdet.screening.options import OptionKeywords, Options
from maxdet.selection.doubts.factors import hidden_factors
from maxdet.selection.latent.alpha import ROUGH_TOL, Choice, choose_alpha, confirmations
from maxdet.selection.latent.rank import Fits
from maxdet.selection.rule import effective_samples
from maxdet.solvers.latent.model import Model
from maxdet.solvers.reporting import status_line
from maxdet.solvers.settings import MAX_ITER, Settings


@with_shared_parameters
def latent_graphical_lasso(
    X: Data,
    alpha: Alpha | None = None,
    mu: float | None = None,
    rank: int | None = None,
    *,
    gamma: float = 0.5,
    n_samples: int | None = None,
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
    tol: float = 1e-7,
    max_iter: int = MAX_ITER,
    path: str = "auto",
    **options: Unpack[OptionKeywords],
) -> LatentResult:
    """Fit a sparse network S together with hidden factors L (Chandrasekaran et al., 2012).

    It minimises tr C(S - L) - log det(S - L) + Σ alpha_ij |S_ij| + mu tr L over semidefinite L.

    Parameters
    ----------
    alpha : number or symmetric matrix, optional
        The penalty on the edges. By default it is chosen by the EBIC of unpenalised refits.
    mu : float, optional
        The penalty on the factors. It is on the scale of the eigenvalues of C.
    rank : int, optional
        Instead of mu: the number of hidden factors, for which a mu near the smallest is found. If
        neither is given, the factors are counted as for the note on hidden factors.
    gamma : float
        EBIC's weight on the size of the network, if alpha is chosen.
    n_samples : int, optional
        EBIC's N, if the covariance is given or pairs share few rows.
    max_iter : int
        The most iterations of a solve, each five quasi-Newton steps.
    path : {"auto", "chordal", "push"}
        How S is inverted. "push" gives way to "chordal" if S is too strongly coupled for it.
    **options
        `kernel`, `memory_limit` in bytes, `max_pairs` and `progress`, as for `graphical_lasso`.
        A fit that would pass `memory_limit` is refused.
    {shared}

    Raises
    ------
    InputError
        If the input is malformed, or (`TooLargeError`) would not fit in memory.
    InfeasibleError
        If there is no optimum.

    Examples
    --------
    >>> import maxdet, numpy as np
    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(size=(1000, 30))
    >>> X[:, 1] += X[:, 0]
    >>> X += rng.normal(size=(1000, 1))  # a hidden factor, which correlates them all
    >>> result = maxdet.latent_graphical_lasso(X, standardize=True)
    >>> result.rank, result.edges()[["source", "target"]].to_numpy().tolist()
    (1, [[0, 1]])
    """
    work = Options.given_to(latent_graphical_lasso, options)
    return built_and_fitted(X, Settings(tol, max_iter, "exact", path, work), locals())[1]


def built_and_fitted(
    X: Data, settings: Settings, arguments: Mapping[str, Any]
) -> tuple[Built, LatentResult]:
    """A fit with its problem. `arguments` are those of `latent_graphical_lasso`, by name."""
    began = perf_counter()
    _check_settings(settings)
    alpha, n_samples = arguments["alpha"], arguments.get("n_samples")
    mu, rank = _mu_or_rank(arguments["mu"], arguments["rank"])
    gamma = validation.check_number(arguments["gamma"], "gamma")
    if n_samples is not None:
        n_samples = validation.check_count(n_samples, "n_samples", 2)
    built = build_problem(X, 1.0 if alpha is None else alpha, arguments)
    covariance = built.problem.covariance
    _check_problem(built.problem, rank)
    count = effective_samples(covariance, n_samples)
    if alpha is None and count is None:
        raise InputError("Choosing alpha for a precomputed covariance needs n_samples.")
    widest = checks.FOR_MANY_FITS if alpha is None else checks.FOR_ONE_FIT
    checks.examine(built.observations, widest, by_ebic=alpha is None, n_samples=n_samples)

    with blas_within_quota(), status_line(settings.options.progress) as say:
        model = Model.of(built.problem, mu or 0.0, settings)
        if mu is None and rank is None:
            factors = hidden_factors(covariance, n_samples)
            rank = factors.count if factors else 0
        fits = Fits(model, rank, partial(_report, say))
        choice = choose_alpha(fits, count, gamma) if alpha is None and count else Choice([], [])
        solution = fits.certified(ROUGH_TOL)
        notes = list(choice.notes)
        found = solution.here.pairs.rank
        if rank not in (None, found) and not solution.failure:
            notes.append(f"No mu gives {rank} hidden factors at this alpha. This fit has {found}.")
        records: dict[str, Any] = {
            "stages": fits.stages,
            "candidates": choice.candidates,
            "notes": notes,
        }
        if alpha is None and count:
            records |= confirmations(solution, count, gamma)
        result = latent_result(solution, built.observations, **records)

    for note in notes:
        warn(note)
    if solution.failure:
        stopped = f"The latent model stopped at kkt = {result.kkt:.1e} because {solution.failure}."
        warn(stopped, ConvergenceWarning)
    warn_of_outliers(covariance, result.precision)
    result.seconds["solve"] = perf_counter() - began
    return built, result


def _mu_or_rank(mu: Any, rank: Any) -> tuple[float | None, int | None]:
    if mu is not None and rank is not None:
        raise InputError("Give either mu or rank, and not both.")
    if mu is not None:
        return validation.check_number(mu, "mu", positive=True), None
    return None, None if rank is None else validation.check_count(rank, "rank")


def _check_settings(settings: Settings) -> None:
    validation.check_choice(settings.inversion, "path", ["auto", "chordal", "push"])
    for name in ("checkpoint", "client"):
        if getattr(settings.options, name) is not None:
            raise InputError(
                f"The latent model takes no {name}: what it screens changes as it is solved."
            )


def _check_problem(problem: Problem, rank: int | None) -> None:
    covariance = problem.covariance
    if problem.penalty.is_absent:
        raise InputError(
            "With alpha = 0 the network can hold all that a factor would: raise alpha."
        )
    most, limit = covariance.n - 1, f"{covariance.n:,} variables"
    if (freedom := covariance.degrees_of_freedom) is not None and freedom <= most:
        most, limit = freedom - 1, f"{covariance.n_samples:,} samples"
    if rank and rank > most:
        raise InputError(f"The rank is {rank:,}, and {limit} allow {max(most, 0):,} at most.")


def _report(
    say: Callable[[str], None], number: int, edges: int, rank: int, residual: float
) -> None:
    say(f"round {number}, {edges:,} edges, rank {rank}, residual {residual:.1e}")
