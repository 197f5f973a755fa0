"""The projected Newton-CG on the graphical lasso's own objective, with any way to invert."""

import math

import numpy as np

from maxdet.runtime.errors import TooLargeError
from maxdet.runtime.jit import Array
from maxdet.runtime.threads import blas_threads, suitable_blas_threads
from maxdet.solvers.exact.ascent.driver import Ascent
from maxdet.solvers.exact.direction import NewtonModel
from maxdet.solvers.exact.factoring import Factored, factored, has_room_for_all_of_w, on_all_pairs
from maxdet.solvers.exact.inverses.choice import choose_inversion
from maxdet.solvers.exact.inverses.chordal import ChordalInverter
from maxdet.solvers.exact.inverses.dense import DenseInverter
from maxdet.solvers.exact.inverses.inverse import Inverter, InverterExhausted
from maxdet.solvers.exact.inverses.pattern import Pattern
from maxdet.solvers.exact.inverses.push import PushInverter
from maxdet.solvers.exact.iterate import Iterate
from maxdet.solvers.exact.model import Model
from maxdet.solvers.exact.outside import Verdict
from maxdet.solvers.exact.start import first_guess, is_forest
from maxdet.solvers.exact.subproblem import Solution, Subproblem
from maxdet.solvers.exact.working_set.loop import WorkingSet
from maxdet.solvers.settings import INVERSIONS, Settings

_QUASI_STEPS = 5  # count as one Newton step, whose products cost about as much
_ASCENTS = 3
_ARMIJO = 1e-3
_PATIENCE = 8  # steps in which neither the objective nor the residual makes progress
_FIRST_LOOK = 3e-3  # the residual at which the pairs outside the pattern are first examined


class Stalled(Exception):
    """No further progress is possible with the current way to invert."""


class Newton:
    def __init__(self, problem: Subproblem, settings: Settings) -> None:
        self.problem, self.tol, self.max_iter = problem, settings.tol, settings.max_iter
        self.inversions = settings.inversions
        self.whole, self.model = problem, problem.model
        self.n_iter = self.n_cg = 0
        self.strictness = 1.0  # lowered if the certificate needs a more accurate W

    def run(self, start: Array | None) -> Solution:
        x = first_guess(self.model, self.problem.bounds) if start is None else start
        self._start(choose_inversion(self.whole, x, self.inversions), x, start is not None)
        while True:
            try:
                with suitable_blas_threads(self.inverter.widest):
                    return self._iterate()
            except (Stalled, InverterExhausted) as cause:
                if not self._hand_over():
                    return self._solution(self.point.verdict(0.0), str(cause))

    def _start(self, inversion: str, x: Array, is_warm: bool) -> None:
        """Get as near to the optimum as this inversion's own method can."""
        self.inversion, warm = inversion, (self.model, x) if is_warm else None
        if inversion == "push":
            self._begin(PushInverter(self.model.pattern), x, 1e-3)
        elif inversion == "chordal":
            with blas_threads(1):
                growing = WorkingSet(self.whole, self.tol, warm)
                self.point = growing.solve(_QUASI_STEPS * (self.max_iter - self.n_iter))
            self.problem, self.model = self.point.problem, self.point.model
            self.inverter: Inverter = growing.inverter
            self.n_iter += -(-growing.steps // _QUASI_STEPS)
            self.n_cg += growing.steps
        elif not (self.max_iter and self._ascend(warm)):
            self._adopt(factored(self.whole, self.model, x, ["dense"]))

    def _ascend(self, warm: tuple[Model, Array] | None) -> bool:
        """Begin from coordinate ascent. It may resume, since it cannot see its own residual."""
        if not warm and is_forest(self.model, self.whole.bounds):
            return False
        ascent, begun = Ascent(self.whole, self.tol, warm), False
        for _ in range(_ASCENTS):
            if found := ascent.run():
                begun = True
                self._adopt(
                    factored(self.whole, found.model, found.x, ["dense"], found.is_complete)
                )
                if found.is_complete and np.array_equal(self.point.x, found.x):
                    self.point.clear_outside()
                elif isinstance(self.inverter, DenseInverter) and self._can_widen():
                    self._adopt(on_all_pairs(self.whole, self.model, self.point.x))
                if self.point.residual < 0.9 * self.tol:
                    break
            if not ascent.prepare_to_resume(self.point.residual if found else None):
                break
        return begun

    def _adopt(self, chosen: Factored) -> None:
        self.problem, self.model = chosen.problem, chosen.model
        with suitable_blas_threads(chosen.inverter.widest):
            self._begin(chosen.inverter, chosen.x, 0.0)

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
        later = INVERSIONS[INVERSIONS.index(self.inversion) + 1 :]
        self.inversions = [name for name in later if name in self.inversions]
        if self.inversions == ["dense"] and has_room_for_all_of_w(self.whole):
            self._start("dense", self.point.x, True)
        elif "chordal" in self.inversions:
            guess = first_guess(self.whole.model, self.whole.bounds)
            self._start(choose_inversion(self.whole, guess, self.inversions), self.point.x, True)
        else:
            return False
        return True

    def _iterate(self) -> Solution:
        look_at, best, idle = max(_FIRST_LOOK, self.tol), math.inf, 0
        while True:
            point = self.point
            point.refute()
            edges = int(np.count_nonzero(point.x)) - self.model.pattern.n
            self.problem.report(self.n_iter + 1, edges, point.residual)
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
            if self.inversion == "dense" and self._can_widen():
                self._adopt(on_all_pairs(self.whole, self.model, point.x))
                continue
            if self.n_iter >= self.max_iter:
                return self._solution(point.verdict(0.0), f"it reached max_iter={self.max_iter}")
            del point
            gained = self._step()
            idle = 0 if gained or self.point.residual < 0.7 * best else idle + 1
            best = min(best, self.point.residual)
            if idle >= _PATIENCE:
                raise Stalled("rounding errors prevent further progress")

    def _can_widen(self) -> bool:
        """A sparse factor is quick to certify a point, but steps are cheaper with all of W."""
        return self.problem.outside.listed is not None and has_room_for_all_of_w(self.whole)

    def _sharpen(self, accuracy: float) -> None:
        self.strictness = min(self.strictness, accuracy / (0.2 * self.tol))
        if accuracy < 1e-30 or not (point := self._evaluate(self.inverter, self.point.x, accuracy)):
            raise Stalled("the inverse cannot be had accurately enough")
        self.point = point

    def _extend(self, verdict: Verdict) -> None:
        x = np.append(self.point.x, np.zeros(verdict.pairs.size))
        model, self.model = self.model, self.model.extended(verdict.pairs, verdict.weights)
        try:
            self._begin(self._inverter_for(self.model.pattern), x, self.point.inverse.error)
        except TooLargeError as error:
            self.model = model
            raise Stalled("the pairs that it still has to add do not fit in memory") from error

    def _inverter_for(self, pattern: Pattern) -> Inverter:
        if isinstance(self.inverter, ChordalInverter):
            return ChordalInverter.of(pattern, self.problem.room, self.inverter)
        is_dense = isinstance(self.inverter, DenseInverter)
        return DenseInverter(pattern, self.problem.bounds) if is_dense else PushInverter(pattern)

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
        return point.solution(kkt, failure, self.inversion, self.n_iter, self.n_cg)
