"""Whether an optimum exists. A small residual alone shows nothing, as X may run off to infinity."""

import numpy as np

from maxdet.runtime.errors import InfeasibleError
from maxdet.solvers.certificate.iterate import Iterate
from maxdet.solvers.pattern.objective import Point
from maxdet.solvers.pattern.subproblem import Subproblem

# If every admissible covariance has an eigenvalue below this, X cannot be had in float64.
_SINGULAR = 1e-9
_SAFE_MOVE = 0.5  # of W's least eigenvalue


def is_optimal(iterate: Iterate, tol: float) -> bool:
    """The whole certificate. The dear look at W is made only if the pattern passes."""
    return iterate.residual <= tol and iterate.kkt <= tol and has_optimum(iterate)


def has_optimum(iterate: Iterate) -> bool:
    """Moving W by its violations makes it admissible. If it stays definite, an optimum exists."""
    if iterate.problem.is_surely_bounded:
        return True
    moves = iterate.objective.pattern.row_sums(iterate.violations + iterate.inverse.error)
    largest = (moves + iterate.look().spread).max() + iterate.rounding
    return bool(iterate.norm * largest < _SAFE_MOVE)


def refute(problem: Subproblem, point: Point) -> None:
    """Raise `InfeasibleError` if this positive definite point shows that there is no optimum.

    For X ≻ 0 and any admissible covariance Z: λ_min(Z) tr X ≤ tr(S X) + Σ weights |X|.
    """
    if problem.is_surely_bounded:
        return
    objective, x = point
    rows = objective.pattern.rows
    terms = np.bincount(rows, objective.linear_terms(x), problem.n)
    traces = np.add.reduceat(x[: problem.n], problem.bounds[:-1])
    ceilings = np.add.reduceat(terms, problem.bounds[:-1]) / traces
    if ceilings[worst := int(ceilings.argmin())] > _SINGULAR:
        return
    first, stop = problem.bounds[worst : worst + 2]
    ray = np.where((first <= rows) & (rows < stop), x / traces[worst], 0.0)
    diagonal = np.zeros(problem.screened.covariance.n)
    diagonal[problem.variables], edges = problem.in_users_terms(Point(objective, ray))
    raise InfeasibleError(
        "The graphical lasso has no optimum: every matrix within alpha of the covariance has "
        f"an eigenvalue of at most {ceilings[worst]:.3g}, scaled to unit variances "
        "(the error's `ray` proves it). Raise alpha.",
        ray=edges.to_matrix(diagonal),
    )
