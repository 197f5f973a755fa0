"""The graphical lasso from a screened covariance."""

import math
from collections import Counter
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from maxdet.problem.pairs import Pairs
from maxdet.runtime.threads import blas_threads, suitable_blas_threads, thread_count, thread_map
from maxdet.screening.screen import Screened
from maxdet.solvers.exact.certify import between_components
from maxdet.solvers.exact.driver import Driver, Solution
from maxdet.solvers.pattern.components import covering, split
from maxdet.solvers.pattern.start import usable_start
from maxdet.solvers.pattern.subproblem import Subproblem
from maxdet.solvers.reporting import status_line
from maxdet.solvers.settings import Settings
from maxdet.solvers.stepping import BELOW_ROUNDING

_DENSEST_START = 4  # times the screened pairs and the variables; a denser one is slower than none
_PASSES = 10  # that even an easy solve makes over its pairs
_LARGE = 2 / 3  # of one thread's share of all the work


class Optimum(NamedTuple):
    precision: sparse.csr_array
    objective: float
    logdet: float
    kkt: float
    failure: str | None
    n_iter: int
    n_cg: int
    inversions: dict[str, int]
    stages: list[dict[str, Any]]


def solve_exactly(
    screened: Screened,
    settings: Settings,
    start: sparse.csr_array | None = None,
) -> Optimum:
    """`start` is a positive definite matrix near the answer, such as that for a larger alpha."""
    if start is not None and start.nnz / 2 > _DENSEST_START * (
        screened.pairs.size + start.shape[0]
    ):
        start = None
    with status_line(settings.options.progress) as say:

        def report(number: int, edges: int, residual: float) -> None:
            say(f"round {number}, {edges:,} edges, residual {residual:.1e}")

        covered = screened if start is None else covering(screened, Pairs.of(start))
        solutions = _solve_all(split(covered, None, settings.room, report), settings, start)
    return _assemble(screened, solutions, settings.tol)


def _solve_all(
    problems: list[Subproblem], settings: Settings, start: sparse.csr_array | None
) -> list[Solution]:
    def solve(problem: Subproblem) -> Solution:
        point = None if start is None else usable_start(problem, start)
        return Driver(problem, settings, point).solve()

    # A subproblem that would keep one thread busy after the others have finished gets them all.
    costs = _PASSES * np.array([part.n * part.objective.pattern.size for part in problems], float)
    n_large = np.count_nonzero(costs > _LARGE * costs.sum() / thread_count())
    ranked = [problems[k] for k in np.argsort(costs)[::-1]]
    # Set once, since changing BLAS's threads in each stage would show in a small fit's time.
    with suitable_blas_threads(max((problem.widest for problem in problems), default=0)):
        solutions = [solve(problem) for problem in ranked[:n_large]]
        with blas_threads(1):
            solutions += thread_map(solve, ranked[n_large:], np.sort(costs)[::-1][n_large:].sum())
    return solutions


def _assemble(screened: Screened, solutions: list[Solution], tol: float) -> Optimum:
    diagonal = 1 / screened.covariance.variances
    isolated = np.ones(len(diagonal), bool)
    inversions: Counter[str] = Counter()
    for solution in solutions:
        diagonal[solution.variables] = solution.diagonal
        isolated[solution.variables] = False
        inversions[solution.inversion] += len(solution.variables)
    logdet = math.fsum([np.log(diagonal[isolated]).sum(), *(part.logdet for part in solutions)])
    linear = math.fsum([isolated.sum(), *(part.linear for part in solutions)])
    kkt = max([between_components(screened), *(part.kkt for part in solutions)])
    causes = [part.failure for part in solutions if part.failure]
    if kkt > tol:
        causes.append(BELOW_ROUNDING)
    stopped = f"The graphical lasso stopped at kkt = {kkt:.1e} because"
    return Optimum(
        precision=Pairs.join([part.edges for part in solutions]).to_matrix(diagonal),
        objective=linear - logdet,
        logdet=logdet,
        kkt=kkt,
        failure=f"{stopped} {causes[0]}." if causes else None,
        n_iter=max((part.n_iter for part in solutions), default=0),
        n_cg=sum(part.n_cg for part in solutions),
        inversions=dict(inversions),
        stages=[
            {"component": number, "variables": len(part.variables), **stage._asdict()}
            for number, part in enumerate(solutions)
            for stage in part.stages
        ],
    )
