"""The joint graphical lasso: screened, split, solved and put together."""

from typing import Any, NamedTuple

import numpy as np

from maxdet.problem.pairs import Pairs
from maxdet.runtime.memory import require_memory
from maxdet.runtime.threads import blas_threads, thread_map
from maxdet.solvers.arrays import Doubles
from maxdet.solvers.joint.ascent import Ascent
from maxdet.solvers.joint.component import Component, components_of
from maxdet.solvers.joint.driver import Driver, Solution
from maxdet.solvers.joint.problem import JointProblem, joined
from maxdet.solvers.joint.screening import ADVICE, bytes_of_pairs, linked_pairs
from maxdet.solvers.pattern.workspace import padded_widths
from maxdet.solvers.reporting import status_line
from maxdet.solvers.settings import Settings
from maxdet.solvers.stepping import CONVERGED

_SIDE_BY_SIDE = 1e7  # bytes, up to which components are solved on a thread each


class Optimum(NamedTuple):
    """Its tables have a column for each group."""

    diagonal: Doubles
    edges: Pairs
    logdets: Doubles
    traces: Doubles  # tr C X, without any penalty on the diagonal
    objective: float
    kkt: float
    failure: str | None
    n_iter: int
    stages: list[dict[str, Any]]


def solve_jointly(problem: JointProblem, settings: Settings) -> Optimum:
    components = list(components_of(problem, linked_pairs(problem, settings.options)))
    components.sort(key=_bytes, reverse=True)
    if components:
        what = f"A component of {components[0].n:,} variables in {problem.n_groups} groups"
        require_memory(_bytes(components[0]), what, ADVICE, settings.room)
    with status_line(settings.options.progress) as say, blas_threads(1):

        def report(ascent: Ascent) -> None:
            say(f"sweep {ascent.sweeps + 1}, change {ascent.change:.1e}")

        def solve(component: Component) -> Solution:
            return Driver(component, settings, report).solve()

        large = [component for component in components if _bytes(component) > _SIDE_BY_SIDE]
        solutions = [solve(component) for component in large]
        solutions += thread_map(solve, components[len(large) :])
    return _assemble(problem, components, solutions)


def _bytes(component: Component) -> float:
    n_groups = component.problem.n_groups
    dense = 8 * n_groups * int(padded_widths(component.n)) ** 2
    return dense + bytes_of_pairs(component.links.size, n_groups)


def _assemble(
    problem: JointProblem, components: list[Component], solutions: list[Solution]
) -> Optimum:
    diagonal = 1 / problem.variances
    logdets = np.log(diagonal).sum(axis=0)
    traces = np.zeros(problem.n_groups)
    parts = []
    stages: list[dict[str, Any]] = []
    for number, (component, solution) in enumerate(zip(components, solutions, strict=True)):
        d, edges, s = solution.estimate
        diagonal[component.variables] *= d
        logdets += solution.verdict.logdets
        traces += 2 * (edges.values * component.units(edges) * s).sum(axis=0)
        parts.append(edges.renumbered(component.variables))
        stages += [{"component": number, "variables": component.n} | row for row in solution.stages]
    edges = joined(parts, problem.n_groups).sorted()
    smooth = traces + (diagonal * problem.variances).sum(axis=0) - logdets
    traces += [own.plain_variances @ diagonal[:, k] for k, own in enumerate(problem.covariances)]
    kkt = max((solution.verdict.kkt for solution in solutions), default=0.0)
    causes = [own.stages[-1]["stop"] for own in solutions if own.stages[-1]["stop"] != CONVERGED]
    stopped = f"The joint graphical lasso stopped at kkt = {kkt:.1e} because"
    return Optimum(
        diagonal,
        edges,
        logdets,
        traces,
        objective=float(problem.weights @ smooth) + problem.cost(edges),
        kkt=kkt,
        failure=f"{stopped} {causes[0]}." if causes else None,
        n_iter=max((sum(row["steps"] for row in own.stages) for own in solutions), default=0),
        stages=stages,
    )
