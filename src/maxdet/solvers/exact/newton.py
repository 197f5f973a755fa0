"""The projected Newton-CG on the graphical lasso's own objective, with any way to invert."""

import math
from contextlib import ExitStack

import numpy as np

from maxdet.runtime.errors import TooLargeError
from maxdet.runtime.jit import Array
from maxdet.runtime.threads import suitable_blas_threads
from maxdet.solvers.exact.direction import NewtonModel
from maxdet.solvers.exact.inverses.choice import choose_inverter
from maxdet.solvers.exact.inverses.dense import DenseInverter
from maxdet.solvers.exact.inverses.inverse import Inverter, InverterExhausted
from maxdet.solvers.exact.iterate import Iterate
from maxdet.solvers.exact.outside import Verdict
from maxdet.solvers.exact.start import descended, first_guess, first_precision
from maxdet.solvers.exact.subproblem import Solution, Subproblem
from maxdet.solvers.settings import INVERSIONS, Settings

_ARMIJO = 1e-3
_PATIENCE = 8  # steps in which neither the objective nor the residual makes progress
_FIRST_LOOK = 3e-3  # the residual at which the pairs outside the pattern are first examined


class Stalled(Exception):
    """No further progress is possible with the current way to invert."""


class Newton:
    def __init__(self, problem: Subproblem, settings: Settings) -> None:
        self.problem, self.tol, self.max_iter = problem, settings.tol, settings.max_iter
        self.inversions = settings.inversions
        self.model = problem.model
        self.n_iter = self.n_cg = 0
        self.strictness = 1.0  # lowered if the certificate needs a more accurate W
        self.threads = ExitStack()

    def run(self, start: Array | None) -> Solution:
        x = first_guess(self.model, self.problem.bounds) if start is None else start
        with self.threads:
            inverter = self._choose(x)
            if not (
                isinstance(inverter, DenseInverter)
                and self.max_iter
                and self._descend(inverter, start)
            ):
                self._begin(inverter, x, 1e-3)
            while True:
                try:
                    return self._iterate()
                except (Stalled, InverterExhausted) as cause:
                    if not self._hand_over():
                        return self._solution(self.point.verdict(0.0), str(cause))

    def _descend(self, inverter: DenseInverter, start: Array | None) -> bool:
        """Begin from coordinate ascent. It repeats once, since it cannot see its own residual."""
        goal, begun = self.tol, False
        for dtype in (first_precision(self.model, inverter.widest), np.float64):
            descent = descended(
                self.problem._replace(model=self.model), inverter, start, goal, dtype
            )
            if not descent or not np.isfinite(descent[1]).all():
                continue
            begun = True
            self.model, start = descent
            self._begin(
                inverter := DenseInverter(self.model.pattern, self.problem.bounds), start, 0.0
            )
            if self.point.residual < 0.9 * self.tol:
                break
            start, goal = self.point.x, 0.2 * goal * self.tol / self.point.residual
        return begun

    def _choose(self, x: Array) -> Inverter:
        pattern, has_outside = self.model.pattern, self.problem.outside is not None
        inverter = choose_inverter(pattern, self.problem.bounds, x, has_outside, self.inversions)
        self.threads.close()
        self.threads.enter_context(suitable_blas_threads(inverter.widest))
        return inverter

    def _begin(self, inverter: Inverter, x: Array, accuracy: float) -> None:
        """Evaluate x, or x drawn towards its diagonal until the inverter can handle it."""
        off_diagonal = np.arange(len(x)) >= self.model.pattern.n
        for shrinkage in (0.0, 1e-6, 1e-4, 1e-2, 0.2, 0.6, 1.0):
            try:
                point = self._evaluate(inverter, x - shrinkage * off_diagonal * x, accuracy)
            except InverterExhausted:
                continue
            if point is not None:
                self.inverter, self.point = inverter, point
                return

    def _evaluate(self, inverter: Inverter, x: Array, accuracy: float) -> Iterate | None:
        inverse = inverter.invert(x, max(accuracy, 0.2 * self.tol * self.strictness))
        return None if inverse is None else Iterate(self.problem, self.model, x, inverse)

    def _hand_over(self) -> bool:
        self.inversions = [
            name
            for name in self.inversions
            if INVERSIONS.index(name) > INVERSIONS.index(self.inverter.name)
        ]
        if not self.inversions:
            return False
        try:
            self._begin(self._choose(self.point.x), self.point.x, 0.0)
        except TooLargeError:
            return False
        return True

    def _iterate(self) -> Solution:
        look_at, best, idle = max(_FIRST_LOOK, self.tol), math.inf, 0
        while True:
            point = self.point
            point.refute()
            if point.inverse.error > 0.5 * max(point.residual, self.tol):
                self._sharpen(point.inverse.error / 30)
                continue
            if point.residual + point.inverse.error <= look_at:
                verdict = point.verdict(near=3 * point.residual + 0.1 * self.tol)
                if point.kkt(verdict) <= self.tol and point.has_optimum(verdict):
                    return self._solution(verdict, None)
                look_at = self.tol
                if verdict.pairs.size and verdict.bound > 0.3 * self.tol:
                    look_at = max(min(_FIRST_LOOK, verdict.bound / 10), self.tol)
                    look_at = look_at if verdict.bound > _FIRST_LOOK else self.tol
                    self._extend(verdict)
                    best = math.inf
                    continue
                if point.residual < self.tol < verdict.bound and point.inverse.error:
                    self._sharpen(point.inverse.error / 1000)
                    continue
            if self.n_iter >= self.max_iter:
                return self._solution(point.verdict(0.0), f"it reached max_iter={self.max_iter}")
            del point
            gained = self._step()
            idle = 0 if gained or self.point.residual < 0.7 * best else idle + 1
            best = min(best, self.point.residual)
            if idle >= _PATIENCE:
                raise Stalled("rounding errors prevent further progress")

    def _sharpen(self, accuracy: float) -> None:
        self.strictness = min(self.strictness, accuracy / (0.2 * self.tol))
        if accuracy < 1e-30 or not (point := self._evaluate(self.inverter, self.point.x, accuracy)):
            raise Stalled("the inverse cannot be had accurately enough")
        self.point = point

    def _extend(self, verdict: Verdict) -> None:
        x = np.append(self.point.x, np.zeros(verdict.pairs.size))
        model, self.model = self.model, self.model.extended(verdict.pairs, verdict.weights)
        try:
            self._begin(self._choose(x), x, self.point.inverse.error)
        except TooLargeError as error:
            self.model = model
            raise Stalled("the pairs that it still has to add do not fit in memory") from error

    def _step(self) -> bool:
        """Take one step. Return whether the objective fell by more than rounding."""
        here = self.point
        reduction = min(0.5, max(min(0.2, 3 * here.residual), 0.3 * self.tol / here.residual))
        newton = NewtonModel(self.model, here.x, here.inverse)
        target = here.x.copy()
        target[newton.entries] = newton.minimise(reduction)
        self.n_iter, self.n_cg = self.n_iter + 1, self.n_cg + newton.products
        del newton
        predicted = self.model.change(here.gradient, here.x, target)
        accuracy = 0.1 * here.residual * min(reduction, 0.03)
        for halvings in range(40 if self.inverter.cheap_logdet else 4):
            size = 0.5**halvings
            x = target if size == 1 else here.x + size * (target - here.x)
            if trial := self._evaluate(self.inverter, x, accuracy):
                change, measured = here.change_to(trial, self.inverter.cheap_logdet)
                if change <= _ARMIJO * size * predicted:
                    self.point = trial
                    return measured
            del trial
        raise Stalled("the line search failed")

    def _solution(self, verdict: Verdict, failure: str | None) -> Solution:
        point = self.point
        kkt = point.kkt(verdict)
        if failure and kkt <= self.tol:
            exists = point.has_optimum(verdict)
            failure = None if exists else "the problem may have no optimum: X grows without bound"
        return point.solution(kkt, failure, self.inverter.name, self.n_iter, self.n_cg)
