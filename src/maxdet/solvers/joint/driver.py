"""One component, from its first W to a certified estimate."""

import math
import time
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from maxdet.runtime.memory import fits
from maxdet.solvers.arrays import Doubles
from maxdet.solvers.joint import start
from maxdet.solvers.joint.ascent import Ascent
from maxdet.solvers.joint.certificate import Estimate, Verdict, certify, look
from maxdet.solvers.joint.component import Component
from maxdet.solvers.pattern import momentum
from maxdet.solvers.settings import Settings
from maxdet.solvers.stepping import BELOW_ROUNDING, CHEAP_STEPS, CONVERGED, OUT_OF_STEPS

_INDEFINITE = "W lost its definiteness"
_BEYOND_THE_CACHE = 500_000  # entries of W; float32 then halves the wait for memory
_WELL_CONDITIONED = 0.02  # a start's least eigenvalue that float32 can bear
_SINGLE_GOAL = 3e-7  # times √n: a column's change that is still clear of float32's rounding
_FIRST_LOOK = 0.1  # the change at which the candidates are completed
_OF_SLACK = 1e-3  # a start that is barely definite moves slowly at first, and must not seem done
# The residual is usually within tol once a column changes by tol √n / 8, up to 4 tol.
_CHANGE_PER_ROOT, _MOST_CHANGE = 1 / 8, 4.0
_OF_SHORTFALL = 0.3  # what the next attempt aims for
_ATTEMPTS = 12
_SLOW = 4  # stretches of watched sweeps still to go
_BYTES_WITH_MOMENTUM = 32  # for each entry of W
_SAFE_MOVE = 0.5  # of W's least eigenvalue

Report = Callable[[Ascent], None]


class Solution(NamedTuple):
    estimate: Estimate
    verdict: Verdict
    stages: list[dict[str, Any]]


class Driver:
    ascent: Ascent

    def __init__(self, component: Component, settings: Settings, report: Report) -> None:
        self.clock = time.perf_counter()
        self.component, self.tol, self.report = component, settings.tol, report
        self.most_sweeps = CHEAP_STEPS * settings.max_iter
        self.room = settings.room
        self.shrinkage = start.admissible_shrinkage(component)
        self.is_bounded = start.is_surely_definite(component, self.shrinkage)
        self.stages: list[dict[str, Any]] = []
        self.noted_sweeps = 0

    def solve(self) -> Solution:
        self._begin(is_careful=False)
        found = self._run()
        if found is None and self.ascent.sweeps < self.most_sweeps:
            self._note("ascent", math.nan, _INDEFINITE)
            self._begin(is_careful=True)
            found = self._run()
        return found or self._diagonal()

    def _begin(self, is_careful: bool) -> None:
        """Care is float64, no over-relaxation, and all the candidates of the first try."""
        component = self.component
        is_large = component.problem.n_groups * component.n**2 > _BEYOND_THE_CACHE
        is_benign = self.is_bounded and self.shrinkage > _WELL_CONDITIONED and not is_careful
        known = vars(self).pop("ascent").candidates if is_careful else component.links
        dtype = np.float32 if is_large and is_benign else np.float64
        self.ascent = Ascent(component, dtype, self.report)
        self.ascent.sweeps = self.noted_sweeps
        self.ascent.extend(known)
        start.fill(self.ascent, self.shrinkage)
        if not self.is_bounded:
            start.make_definite(self.ascent)
        self.ascent.may_over_relax = not is_careful

    def _run(self) -> Solution | None:
        """None if definiteness is lost."""
        ascent = self.ascent
        goal = self.tol * min(_CHANGE_PER_ROOT * math.sqrt(self.component.n), _MOST_CHANGE)
        goal = min(goal, _OF_SLACK * ascent.slack)
        self._approach(goal)
        for attempts_left in reversed(range(_ATTEMPTS)):
            self._converge(goal)
            estimate = ascent.estimate()
            verdict = math.isfinite(ascent.change) and certify(self.component, estimate, ascent.w)
            if not verdict:
                break
            norms = self._norms(estimate)
            wanted = min(self.tol, _SAFE_MOVE / (self.component.n * norms.max()))
            has_grown = verdict.kkt > wanted and ascent.extend(verdict.near) > 0
            has_stalled = not attempts_left or (ascent.change > goal and not has_grown)
            stop = self._stop(verdict.kkt <= wanted, has_stalled)
            if stop == BELOW_ROUNDING and verdict.kkt * self.component.n * norms.max() > _SAFE_MOVE:
                raise start.no_optimum(self.component, int(norms.argmax()))
            self._note("ascent", verdict.kkt, stop or "its residual was still too large")
            if stop:
                return Solution(estimate, verdict, self.stages)
            if not has_grown:
                goal = min(goal, ascent.change) * _OF_SHORTFALL * wanted / verdict.kkt
            ascent.change = max(verdict.kkt, 2 * goal)
        return None

    def _approach(self, goal: float) -> None:
        """Complete the candidates, and make the sweeps for which float32 will do."""
        ascent, n = self.ascent, self.component.n
        ascent.converge(max(goal, _FIRST_LOOK * min(1, 2 * ascent.slack)), self.most_sweeps)
        if math.isfinite(ascent.change) and ascent.candidates.size < n * (n - 1) // 2:
            missed = look(self.component, ascent.w, ascent.candidates)
            ascent.extend(missed.near)
            ascent.change = max(ascent.change, missed.residual)
        if ascent.w.dtype == np.float32:
            self._converge(max(goal, _SINGLE_GOAL * math.sqrt(n)))
            ascent.widen()

    def _converge(self, goal: float) -> None:
        """With momentum, if the sweeps prove slow and there is room."""
        ascent = self.ascent
        needed = _BYTES_WITH_MOMENTUM * ascent.w.size
        may_push = ascent.may_over_relax and needed <= self.room and fits(needed)
        before = math.inf
        while self._sweep(goal, momentum.WATCHED):
            if may_push and momentum.is_slow(before, ascent.change, goal, _SLOW):
                ascent.widen()
                ascent.may_over_relax = False
                ascent.relaxation = momentum.RELAXATION
                momentum.push_along(ascent.w.reshape(-1), partial(self._sweep, goal))
                ascent.may_over_relax = True
                return
            before = ascent.change

    def _sweep(self, goal: float, count: int) -> bool:
        """At most so many times. Return whether there is both need and leave to go on."""
        is_moving = self.ascent.converge(goal, min(self.ascent.sweeps + count, self.most_sweeps))
        return is_moving and self.ascent.sweeps < self.most_sweeps

    def _norms(self, estimate: Estimate) -> Doubles:
        """A bound on each X's eigenvalues, or nearly zero if an optimum is known to exist.

        A small residual alone shows nothing, as X may be running off to infinity. But moving W by
        its violations makes it admissible, and if it stays definite then an optimum exists.
        """
        if self.is_bounded:
            return np.full(1, np.finfo(float).eps)
        edges, sums = estimate.edges, estimate.d.copy()
        for ends in edges[:2]:
            np.add.at(sums, ends, np.abs(edges.values) * self.component.units(edges))
        return np.asarray(sums.max(axis=0))

    def _stop(self, is_optimal: bool, has_stalled: bool) -> str | None:
        if is_optimal:
            return CONVERGED
        if self.ascent.sweeps >= self.most_sweeps:
            return OUT_OF_STEPS
        return BELOW_ROUNDING if has_stalled else None

    def _diagonal(self) -> Solution:
        """What is left to return if the sweeps end before their X is definite."""
        self.ascent.columns.is_member[:] = False
        self.ascent.columns.d[:] = 1.0
        self.ascent.w[:] = 0.0
        estimate = self.ascent.estimate()
        verdict = certify(self.component, estimate, self.ascent.w)
        assert verdict
        is_spent = self.ascent.sweeps >= self.most_sweeps
        self._note("diagonal", verdict.kkt, OUT_OF_STEPS if is_spent else _INDEFINITE)
        return Solution(estimate, verdict, self.stages)

    def _note(self, stage: str, residual: float, stop: str) -> None:
        now, sweeps = time.perf_counter(), self.ascent.sweeps
        row = {"stage": stage, "steps": sweeps - self.noted_sweeps, "seconds": now - self.clock}
        self.stages.append(row | {"residual": residual, "stop": stop})
        self.clock, self.noted_sweeps = now, sweeps
