"""Where a solver starts: from a guess of its own, or from what a caller's start is good for."""

import numpy as np
from scipy import sparse

from maxdet.solvers.arrays import Indices, Mask
from maxdet.solvers.pattern.objective import Objective, Point
from maxdet.solvers.pattern.subproblem import Subproblem

_STRONGEST = 0.999  # an unpenalised pair of duplicates must not divide by zero
_IN_SCALE = 0.25  # the optimum for a nearby alpha is off by less, and is best left as it is
_LEAST_DIAGONAL = 0.25  # the optimum's is one at least, since W's is one


def first_guess(problem: Subproblem, objective: Objective | None = None) -> Point:
    """Exact on trees. Elsewhere damped as a clique would need, which makes it definite.

    It is on the screened pairs, or on those of `objective`.
    """
    objective = objective or problem.objective
    pattern, bounds = objective.pattern, problem.bounds
    r = objective.s - np.clip(objective.s, -objective.weights, objective.weights)
    r = np.clip(r, -_STRONGEST, _STRONGEST)
    r[: pattern.n] = 0.0
    damping = np.sqrt(1 + pattern.row_sums(np.abs(r)))
    in_tree = np.repeat(trees(objective, bounds), np.diff(bounds))[pattern.rows]
    x = -r / np.where(in_tree, 1 - r**2, damping[pattern.rows] * damping[pattern.columns])
    x[: pattern.n] = 1 + pattern.row_sums(-r * x)
    return Point(objective, x)


def trees(objective: Objective, bounds: Indices) -> Mask:
    """Which components thresholding leaves without a cycle."""
    rows = objective.pairs.rows[objective.excess > 0]
    edges = np.add.reduceat(np.bincount(rows, minlength=objective.pattern.n), bounds[:-1])
    return edges < np.diff(bounds)


def usable_start(problem: Subproblem, matrix: sparse.csr_array) -> Point | None:
    """A caller's start at its best scale. None if its variables' scales are far from agreeing."""
    objective, x = problem.point_of(matrix)
    # Along a ray the objective is least where tr(S X) plus the penalty is n.
    size = objective.linear_terms(x).sum() / problem.n
    if size > 0 and abs(size - 1) > _IN_SCALE:
        x /= size
    return Point(objective, x) if size > 0 and x[: problem.n].min() > _LEAST_DIAGONAL else None
