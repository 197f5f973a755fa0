"""A feasible start for the dual, or evidence that the matrix has no completion."""

import numpy as np
from scipy import linalg

from maxdet.chordal.tree import separator
from maxdet.problem.pairs import Pairs
from maxdet.problem.validation import Names, label
from maxdet.runtime.errors import InfeasibleError
from maxdet.solvers.arrays import Doubles, Indices
from maxdet.solvers.conjugate_gradients import dot
from maxdet.solvers.mdmc.dual_newton import DualNewton, NewtonStep
from maxdet.solvers.mdmc.dual_problem import ChordalDualPoint, DualProblem
from maxdet.solvers.stepping import backtrack

# If every completion has an eigenvalue below this (on a unit diagonal), the dual's Hessian has
# a condition number past 1e20, and double precision cannot tell the input from a singular one.
_SINGULAR = 1e-10
_NEARLY_SINGULAR = 1e-6  # reason enough, once the solver has failed
_POLISHING_STEPS, _POLISHED = 8, 0.1 * _SINGULAR
_CLIQUE_SEEDS = 8
_NAMED = 8  # variables in a message
_FIRST_SHIFT = 0.125
_HALVINGS = 50  # of a cut in the shift, after which it is lost in rounding
# Newton's method is slow at the boundary, so a shift keeps clear of it by these shares.
_FIRST_CLEARANCE, _CLEARANCE = 0.5, 0.1


def feasible_start(
    problem: DualProblem, history: list[NewtonStep], max_iter: int, names: Names
) -> tuple[ChordalDualPoint, str | None]:
    """The point y = 0 if it is feasible. Otherwise follow the optimum of C + tI down to t = 0.

    If that cannot be finished, return the last point with the reason; its shift is not zero.
    """
    y = np.zeros(len(problem.fill))
    if (point := problem.evaluate(y)) is not None:
        return point, None
    _refute_by_clique(problem, names)
    problem.shift = _FIRST_SHIFT
    while (point := problem.evaluate(y)) is None:
        problem.shift *= 2
    problem.shift *= 1 + _FIRST_CLEARANCE
    newton = DualNewton(problem.evaluate, problem.evaluate(y) or point, history)
    del point  # there is room for two points, and the line search needs both
    suspicion = None
    while problem.shift:
        failure = newton.run(_SINGULAR, max_iter, centre_only=True)
        if not failure and _ceiling(problem, newton.point) <= _NEARLY_SINGULAR:
            # X is a ray only if it stays definite without its fill, which takes a true optimum.
            newton.run(_POLISHED, min(max_iter, len(history) + _POLISHING_STEPS))
        if proof := _refutation(problem, newton.point, _SINGULAR):
            raise proof
        suspicion = _refutation(problem, newton.point, _NEARLY_SINGULAR) or suspicion
        if failure or (lowered := _lower_shift(problem, newton.point.y)) is None:
            if suspicion:
                raise suspicion
            return newton.point, f"no feasible start was found ({failure or 'the shift is stuck'})"
        newton.point = lowered
        del lowered
    return newton.point, None


def _lower_shift(problem: DualProblem, y: Doubles) -> ChordalDualPoint | None:
    shift = problem.shift

    def is_feasible_after(cut: float) -> bool | None:
        problem.shift = shift - cut
        return None if problem.evaluate(y) is None else True

    if not (cut := backtrack(is_feasible_after, _HALVINGS, first=shift)[0]):
        problem.shift = shift
        return None
    has_arrived = cut == shift and is_feasible_after((1 + _CLEARANCE) * shift)
    problem.shift = 0.0 if has_arrived else shift - (1 - _CLEARANCE) * cut
    return problem.evaluate(y)


def _ceiling(problem: DualProblem, point: ChordalDualPoint) -> float:
    """For X ≻ 0 on the pattern and any completion Z: λ_min(Z) tr X ≤ tr(Z X) = tr(C X)."""
    return float(1 + 2 * dot(point.edges, problem.correlations.values) / point.diagonal.sum())


def _refutation(
    problem: DualProblem, point: ChordalDualPoint, least: float
) -> InfeasibleError | None:
    """The error to raise, if X proves that every completion has an eigenvalue below `least`."""
    if (ceiling := _ceiling(problem, point)) > least:
        return None
    # Dropping the fill can cost definiteness; the room below the bound pays for restoring it.
    lift = min((least - ceiling) / 2, abs(ceiling) / 2)
    diagonal, trace = point.diagonal + lift * point.diagonal.mean(), point.diagonal.sum()
    if not problem.barrier(diagonal, point.edges).definite:
        return None
    edges = problem.correlations.with_values(point.edges / trace).scaled(problem.scale)
    kind = "positive definite completion" if ceiling <= 0 else "completion that is safely definite"
    return InfeasibleError(
        f"The matrix has no {kind}: scaled to a unit diagonal, every completion has an eigenvalue "
        f"of at most {(ceiling + lift) / (1 + lift):.3g} (the error's `ray` proves it).",
        ray=edges.to_matrix(diagonal / trace / problem.variances),
    )


def _refute_by_clique(problem: DualProblem, names: Names) -> None:
    """Look for a fully specified block that is not definite, in the clique that just failed."""
    tree, failed = problem.tree, problem.failed_clique
    nodes = np.append(
        np.arange(tree.first[failed], tree.first[failed + 1]), separator(tree, failed)
    )
    variables = np.flatnonzero(np.isin(tree.place, nodes))
    block = _dense_block(problem.correlations, variables, len(tree.place))
    cliques = [np.arange(len(block))] if block.all() else _greedy_cliques(block)
    for clique in cliques:
        least = linalg.eigvalsh(block[np.ix_(clique, clique)], subset_by_index=(0, 0))[0]
        if least <= _SINGULAR or block.all():
            culprits = np.sort(variables[clique])
            shown = ", ".join(label(i, names) for i in culprits[:_NAMED])
            if len(clique) > _NAMED:
                shown += ", ..."
            raise InfeasibleError(
                f"The matrix has no positive definite completion: variables {shown} are all "
                f"linked, and their correlation matrix has the eigenvalue {least:.3g}.",
                clique=culprits,
            )


def _dense_block(pairs: Pairs, variables: Indices, n: int) -> Doubles:
    local = np.full(n, -1)
    local[variables] = np.arange(len(variables))
    rows, columns, values = pairs.take((local[pairs.rows] >= 0) & (local[pairs.columns] >= 0))
    block = np.eye(len(variables))
    block[local[rows], local[columns]] = block[local[columns], local[rows]] = values
    return block


def _greedy_cliques(block: Doubles) -> list[Indices]:
    """Cliques grown from the most strongly linked variables, strongest links first."""
    cliques = []
    for seed in np.argsort(-np.square(block).sum(axis=1), kind="stable")[:_CLIQUE_SEEDS]:
        members = []
        pull = np.zeros(len(block))
        pull[seed] = 1.0
        while np.isfinite(pull[member := int(pull.argmax())]):
            members.append(member)
            pull += np.where(block[member] != 0, np.square(block[member]), -np.inf)
            pull[member] = -np.inf
        cliques.append(np.array(members))
    return cliques
