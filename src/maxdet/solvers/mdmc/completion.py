"""Max-det matrix completion (MDMC) by the method of Zhang, Fattahi and Sojoudi (2018)."""

import math
import warnings
from dataclasses import dataclass, field

import numpy as np
from scipy import sparse

from maxdet.chordal.embedding import embed
from maxdet.chordal.supernodes import find_supernodes
from maxdet.problem import validation
from maxdet.problem.pairs import Pairs
from maxdet.problem.types import Matrix
from maxdet.runtime.errors import ConvergenceWarning
from maxdet.runtime.names import public
from maxdet.runtime.threads import suitable_blas_threads
from maxdet.solvers.arrays import Doubles
from maxdet.solvers.conjugate_gradients import dot
from maxdet.solvers.mdmc.dual_newton import DualNewton, NewtonStep
from maxdet.solvers.mdmc.dual_problem import ChordalDualPoint, DualProblem
from maxdet.solvers.mdmc.feasibility import feasible_start
from maxdet.solvers.mdmc.room import tree_that_fits
from maxdet.solvers.settings import MAX_ITER
from maxdet.solvers.stepping import shrink_until


@public
@dataclass(frozen=True, eq=False)
class Completion:
    """The result of `complete`.

    Attributes
    ----------
    precision : sparse array
        X, the inverse of the completion: positive definite, and zero outside the pattern of C.
    converged : bool
        Whether the Newton decrement and `feas` reached the tolerance.
    gap, feas : float
        ‖C - X⁻¹ on the pattern‖ / ‖C‖ and ‖X outside the pattern‖ / ‖X‖ in the Frobenius norm,
        at the last iterate, before the entries outside the pattern are dropped.
    logdet, objective : float
        log det X and tr(CX) - log det X, for `precision`.
    n_fill : int
        The edges that the ordering added to make the pattern chordal.
    history : list of NewtonStep
        One entry per iterate; empty when the closed form applies.

    Examples
    --------
    >>> import maxdet
    >>> found = maxdet.complete([[1, 0.6], [0.6, 1]])
    >>> found.converged, found.n_fill, round(found.logdet, 4)
    (True, 0, 0.4463)
    """

    precision: sparse.csr_array
    converged: bool
    gap: float
    feas: float
    logdet: float
    objective: float
    n_fill: int
    history: list[NewtonStep] = field(repr=False)

    @property
    def n_iter(self) -> int:
        """The Newton steps taken."""
        return len([step for step in self.history if step.step_size > 0])

    @property
    def n_cg(self) -> int:
        """The conjugate-gradient steps in all of them."""
        return sum(step.cg_steps for step in self.history)


def complete(
    C: Matrix, *, tol: float = 1e-7, max_iter: int = MAX_ITER, ordering: str = "auto"
) -> Completion:
    """Find the positive definite completion of C with the largest determinant.

    Parameters
    ----------
    C : sparse or dense symmetric matrix
        Its nonzeros are given; its zeros, stored or not, are to be filled in.
    tol : float
        The bound on both the Newton decrement and `feas`.
    max_iter : int
        The most Newton steps.
    ordering : {"auto", "amd", "metis", "mmd", "natural"}
        See `chordal_embedding`.

    Raises
    ------
    InfeasibleError
        If C has no positive definite completion.
    TooLargeError
        If the chordal embedding would not fit in memory.

    Examples
    --------
    >>> import maxdet
    >>> import numpy as np
    >>> found = maxdet.complete([[1, 0.5, 0], [0.5, 1, 0.5], [0, 0.5, 1]])
    >>> float(np.linalg.inv(found.precision.toarray())[0, 2].round(6))
    0.25
    """
    names = validation.names_of(C)
    matrix = validation.symmetric(C, "The matrix", names)
    variances = validation.variances(matrix, "The matrix", names)
    pairs = Pairs.of(matrix if sparse.issparse(matrix) else matrix.astype(np.float64))
    del matrix
    return complete_pairs(variances, pairs, tol, max_iter, ordering, names)


def complete_pairs(
    variances: Doubles,
    pairs: Pairs,
    tol: float,
    max_iter: int = MAX_ITER,
    ordering: str = "auto",
    names: validation.Names = None,
) -> Completion:
    """`complete` for a matrix that has been checked."""
    tol = validation.check_number(tol, "tol", positive=True)
    max_iter = validation.check_count(max_iter, "max_iter")
    if not pairs.values.all():
        pairs = pairs.take(pairs.values != 0)
    embedding = embed(pairs.to_graph(len(variances)), ordering)
    supernodes = find_supernodes(embedding, padded=embedding.n_fill > 0)
    tree = tree_that_fits(embedding, supernodes)
    n_fill = embedding.n_fill
    del embedding
    problem = DualProblem(tree, variances, pairs)

    history: list[NewtonStep] = []
    with suitable_blas_threads(supernodes.widest):
        point, failure = feasible_start(problem, history, max_iter, names)
        if n_fill and not failure:
            newton = DualNewton(problem.evaluate, point, history)
            del point
            failure = newton.run(tol, max_iter)
            point = newton.point
        gap = _gap(problem, point)
        edges, logdet = _drop_fill(problem, point)
    if not failure and edges is not point.edges:
        failure = "the estimate is not definite without its fill; lower tol"
    if failure:
        warnings.warn(
            f"The completion stopped at feas = {point.feas:.1e} because {failure}.",
            ConvergenceWarning,
            stacklevel=3,
        )
    logdet -= float(np.log(variances).sum())
    trace = float(point.diagonal.sum()) + 2 * dot(edges, problem.correlations.values)
    diagonal = point.diagonal / variances
    feas = point.reported_feas
    del point
    precision = pairs.with_values(edges).scaled(problem.scale).to_matrix(diagonal)
    return Completion(precision, not failure, gap, feas, logdet, trace - logdet, n_fill, history)


def _gap(problem: DualProblem, point: ChordalDualPoint) -> float:
    """Measured by factoring and inverting X afresh."""
    barrier = problem.barrier(point.diagonal, point.edges, point.fill)
    if not barrier.definite:
        return math.inf
    deviation = np.sqrt(problem.variances / problem.variances.max())
    given = problem.correlations

    def norm(diagonal: Doubles | float, edges: Doubles) -> float:
        diagonal, edges = diagonal * deviation**2, given.with_values(edges).scaled(deviation).values
        return math.sqrt(dot(diagonal, diagonal) + 2 * dot(edges, edges))

    diagonal, edges = problem.inverse(barrier)
    error = norm(1 - diagonal, given.values - edges)
    return error / norm(1.0, given.values)


def _drop_fill(problem: DualProblem, point: ChordalDualPoint) -> tuple[Doubles, float]:
    """X on the pattern and its log det. Edges shrink if that is what keeps it definite."""

    def attempt(share: float) -> tuple[Doubles, float] | None:
        edges = point.edges if share == 1 else share * point.edges
        barrier = problem.barrier(point.diagonal, edges)
        return (edges, barrier.logdet) if barrier.definite else None

    return shrink_until(attempt) or (0 * point.edges, math.nan)
