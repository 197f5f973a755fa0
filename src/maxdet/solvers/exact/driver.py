"""Solving one subproblem: which strategy runs when, and the certificate of what it returns."""

import math
from time import perf_counter
from typing import NamedTuple

import numpy as np

from maxdet.problem.pairs import Pairs
from maxdet.runtime.threads import suitable_blas_threads
from maxdet.solvers.arrays import Doubles, Indices
from maxdet.solvers.certificate.existence import has_optimum, is_optimal
from maxdet.solvers.certificate.iterate import Iterate, factored, nearest_iterate
from maxdet.solvers.exact.ascent.strategy import CoordinateAscent
from maxdet.solvers.exact.newton.strategy import NewtonCG
from maxdet.solvers.exact.strategy import Goal, Strategy
from maxdet.solvers.exact.working_set.strategy import WorkingSet
from maxdet.solvers.inverses.chordal import ChordalInverter
from maxdet.solvers.inverses.dense import DenseInverter
from maxdet.solvers.inverses.push import PushInverter
from maxdet.solvers.pattern.objective import Point
from maxdet.solvers.pattern.start import first_guess
from maxdet.solvers.pattern.subproblem import Subproblem
from maxdet.solvers.settings import Settings
from maxdet.solvers.stepping import CONVERGED, OUT_OF_STEPS


class Row(NamedTuple):
    strategy: Strategy
    inversion: str | None  # the `path` that it opens; None if it only finishes another's work
    successors: tuple[str, ...]


# A solve opens with the cheapest row that has an inversion. Until its point is certified, it hands
# over to the cheapest successor that `path` allows and that has not run. Costs are asked for in
# the order given, so the estimates that are dear themselves come last.
HAND_OVERS = {
    "ascent": Row(CoordinateAscent(), "dense", ("dense Newton-CG", "chordal Newton-CG")),
    "push Newton-CG": Row(NewtonCG(PushInverter), "push", ("ascent", "working set")),
    "working set": Row(WorkingSet(), "chordal", ("chordal Newton-CG",)),
    "chordal Newton-CG": Row(NewtonCG(ChordalInverter), None, ("ascent",)),
    "dense Newton-CG": Row(NewtonCG(DenseInverter), None, ()),
}
_NOT_WORTH_CHOOSING = 0.05  # seconds


class Stage(NamedTuple):
    """A row of a result's trace."""

    stage: str
    steps: int
    seconds: float
    residual: float
    stop: str


class Solution(NamedTuple):
    """In the caller's units and numbering."""

    variables: Indices
    diagonal: Doubles
    edges: Pairs
    logdet: float
    linear: float  # the objective plus log det X
    kkt: float
    failure: str | None
    inversion: str
    n_iter: int
    n_cg: int
    stages: list[Stage]


class Driver:
    def __init__(self, problem: Subproblem, settings: Settings, start: Point | None) -> None:
        self.problem, self.settings, self.start = problem, settings, start
        self.iterate: Iterate | None = None
        self.stages: list[Stage] = []
        self.inversion = ""
        self.n_iter = self.n_cg = 0

    def solve(self) -> Solution:
        name: str | None = self.opening()
        while name and not self._run(name) and self.n_iter < self.settings.max_iter:
            name = self._cheapest(self._allowed(list(HAND_OVERS[name].successors)))
        iterate = self.iterate or self._at_the_start()
        with suitable_blas_threads(iterate.inverse.inverter.blas_width):
            return self._solution(iterate)

    def opening(self) -> str:
        openings = self._allowed([name for name, row in HAND_OVERS.items() if row.inversion])
        return (len(openings) > 1 and self._cheapest(openings)) or openings[-1]

    def _allowed(self, names: list[str]) -> list[str]:
        def is_allowed(name: str) -> bool:
            inversion = HAND_OVERS[name].inversion
            has_run = any(stage.stage == name for stage in self.stages)
            return not has_run and (inversion is None or self.settings.allows(inversion))

        return list(filter(is_allowed, names))

    def _cheapest(self, names: list[str]) -> str | None:
        cheapest, least = None, math.inf
        for name in names:
            seconds = HAND_OVERS[name].strategy.seconds(self.problem, self.start, least)
            if seconds < least:
                cheapest, least = name, seconds
            if least < _NOT_WORTH_CHOOSING:
                break
        return cheapest

    def _run(self, name: str) -> bool:
        """Run and record one stage. Return whether its point is certified."""
        began = perf_counter()
        row, tol = HAND_OVERS[name], self.settings.tol
        self.iterate = None  # there is room for one inverse
        outcome = row.strategy.run(
            self.problem, self.start, Goal(tol, self.settings.max_iter - self.n_iter)
        )
        self.inversion = row.inversion or self.inversion
        self.n_iter += outcome.n_iter
        self.n_cg += outcome.n_cg
        is_certified, residual = False, math.nan
        if iterate := outcome.iterate:
            self.iterate, self.start = iterate, iterate.point
            with suitable_blas_threads(iterate.inverse.inverter.blas_width):
                is_certified = is_optimal(iterate, tol)
            residual = iterate.kkt if iterate.residual <= tol else iterate.residual
        stop = CONVERGED if is_certified else outcome.stop
        if stop == CONVERGED and not is_certified:
            stop = "its point fell short of the certificate"
        self.stages.append(Stage(name, outcome.steps, perf_counter() - began, residual, stop))
        return is_certified

    def _at_the_start(self) -> Iterate:
        """If the last stage found no point, the one that it was given stands."""
        start = self.start or first_guess(self.problem)
        iterate = nearest_iterate(self.problem, *factored(self.problem, start))
        assert iterate, "a positive diagonal is definite"
        return iterate

    def _failure(self, iterate: Iterate) -> str | None:
        if iterate.kkt <= self.settings.tol:
            unbounded = "the problem may have no optimum: X grows without bound"
            return None if has_optimum(iterate) else unbounded
        if self.n_iter >= self.settings.max_iter:
            return f"{OUT_OF_STEPS}={self.settings.max_iter}"
        return self.stages[-1].stop

    def _solution(self, iterate: Iterate) -> Solution:
        return Solution(
            self.problem.variables,
            *self.problem.in_users_terms(iterate.point),
            logdet=iterate.inverse.logdet + 2 * float(np.log(self.problem.scale).sum()),
            linear=float(iterate.objective.linear_terms(iterate.x).sum()),
            kkt=iterate.kkt,
            failure=self._failure(iterate),
            inversion=self.inversion,
            n_iter=self.n_iter,
            n_cg=self.n_cg,
            stages=self.stages,
        )
