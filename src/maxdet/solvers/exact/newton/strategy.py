"""Newton steps on a pattern, which grows by the violators that looks at W find."""

from dataclasses import dataclass

import numpy as np

from maxdet.runtime.errors import TooLargeError
from maxdet.runtime.threads import suitable_blas_threads
from maxdet.solvers.certificate.existence import is_optimal, refute
from maxdet.solvers.certificate.iterate import Iterate, nearest_iterate
from maxdet.solvers.certificate.outside import Look
from maxdet.solvers.conjugate_gradients import reduction_for
from maxdet.solvers.exact.newton.direction import NewtonModel
from maxdet.solvers.exact.strategy import Goal, Outcome
from maxdet.solvers.inverses.inverse import Inverter
from maxdet.solvers.pattern.objective import Point
from maxdet.solvers.pattern.start import first_guess
from maxdet.solvers.pattern.subproblem import Subproblem
from maxdet.solvers.stepping import CONVERGED, OUT_OF_STEPS, Patience, Stalled, backtrack

_ARMIJO = 1e-3
_HALVINGS, _DEAR_HALVINGS = 40, 4  # with and without a cheap log det
_LOOSEST_REDUCTION = 0.2
_PATIENCE, _PROGRESS = 8, 0.7  # steps that neither gain nor cut the residual to this share
_FIRST_LOOK = 3e-3  # the residual at which the pairs outside the pattern are first examined
_LOOK_AGAIN = 0.1  # of the worst violation found, if that was larger than `_FIRST_LOOK`
_NEAR, _NEAR_TOL = 3, 0.1  # times the residual and tol: a pair so close to violating is added
_WORTH_ADDING = 0.3  # of tol
_LOGDET_NOISE = 1e3 * float(np.finfo(float).eps)  # times tr X
_LEAST_GAIN = 1e-9  # for each variable

# For a way to invert that truncates. W's error is kept to a share of what it has to resolve.
_FIRST_ACCURACY = 1e-3
_OF_TOL, _OF_RESIDUAL = 0.2, 0.5
_OF_NEXT_RESIDUAL, _BEST_REDUCTION = 0.1, 0.03
_SHARPER, _SHARPER_OUTSIDE = 30, 1000  # outside the pattern the error falls as a square root
_HOPELESS = 1e-30


@dataclass(frozen=True)
class NewtonCG:
    way: type[Inverter]

    def seconds(self, problem: Subproblem, start: Point | None, to_beat: float) -> float:
        return self.way.seconds(problem, start, to_beat)

    def run(self, problem: Subproblem, start: Point | None, goal: Goal) -> Outcome:
        point = start or first_guess(problem)
        if self.way.needs_whole_pattern:
            point = problem.on_whole_pattern(point)
        inverter = self.way.of(problem, point.objective.pattern)
        descent = _Descent(problem, goal)
        with suitable_blas_threads(inverter.blas_width):
            try:
                descent.begin(point, inverter, _FIRST_ACCURACY)
                stop = descent.converge()
            except Stalled as cause:
                stop = str(cause)
        iterate = getattr(descent, "iterate", None)
        return Outcome(iterate, stop, descent.steps, descent.steps, descent.products)


class _Descent:
    iterate: Iterate

    def __init__(self, problem: Subproblem, goal: Goal) -> None:
        self.problem, self.goal = problem, goal
        self.steps = self.products = 0
        self.look_at = max(_FIRST_LOOK, goal.tol)
        self.finest = _OF_TOL * goal.tol  # no W is wanted more accurately than this
        self.patience = Patience(_PATIENCE, _PROGRESS)

    def begin(self, point: Point, inverter: Inverter, accuracy: float) -> None:
        iterate = nearest_iterate(self.problem, point, inverter, max(accuracy, self.finest))
        if iterate is None:
            raise Stalled("the inverse does not fit in memory")
        self.iterate = iterate

    def converge(self) -> str:
        tol = self.goal.tol
        while True:
            residual, error = self.iterate.residual, self.iterate.inverse.error
            refute(self.problem, self.iterate.point)
            self.problem.report(self.steps + 1, self.iterate.point.n_edges, residual)
            if error > _OF_RESIDUAL * max(residual, tol):
                self._sharpen(error / _SHARPER)
                continue
            if residual + error <= self.look_at:
                look = self.iterate.look(_NEAR * residual + _NEAR_TOL * tol)
                if is_optimal(self.iterate, tol):
                    return CONVERGED
                self.look_at = tol
                if look.pairs.size and look.bound > _WORTH_ADDING * tol:
                    self._add(look)
                    continue
                if residual < tol < look.bound and error:
                    self._sharpen(error / _SHARPER_OUTSIDE)
                    continue
            if self.steps >= self.goal.max_iter:
                return OUT_OF_STEPS
            self._step()

    def _evaluate(self, point: Point, accuracy: float) -> Iterate | None:
        inverse = self.iterate.inverse.inverter.invert(point.x, max(accuracy, self.finest))
        return None if inverse is None else Iterate(self.problem, point, inverse)

    def _sharpen(self, accuracy: float) -> None:
        self.finest = min(self.finest, accuracy)
        if accuracy < _HOPELESS or not (sharper := self._evaluate(self.iterate.point, accuracy)):
            raise Stalled("the inverse cannot be had accurately enough")
        self.iterate = sharper

    def _add(self, look: Look) -> None:
        if look.bound > _FIRST_LOOK:
            self.look_at = max(min(_FIRST_LOOK, _LOOK_AGAIN * look.bound), self.goal.tol)
        point = self.iterate.point.extended(look.pairs, look.weights)
        try:
            inverter = self.iterate.inverse.inverter.on(point.objective.pattern)
        except TooLargeError as error:
            raise Stalled("the pairs that it still has to add do not fit in memory") from error
        self.begin(point, inverter, self.iterate.inverse.error)
        self.patience.renew()

    def _step(self) -> None:
        here = self.iterate
        reduction = reduction_for(here.residual, self.goal.tol, _LOOSEST_REDUCTION)
        target, products = NewtonModel(here).minimum(reduction)
        self.steps += 1
        self.products += products
        predicted = here.objective.change(here.gradient, here.x, target)
        accuracy = _OF_NEXT_RESIDUAL * here.residual * min(reduction, _BEST_REDUCTION)

        def attempt(length: float) -> tuple[Iterate, bool] | None:
            trial = self._evaluate(here.point.towards(target, length), accuracy)
            if trial is None:
                return None
            change, is_measurable = _change(here, trial)
            return (trial, is_measurable) if change <= _ARMIJO * length * predicted else None

        halvings = _HALVINGS if here.inverse.inverter.has_cheap_logdet else _DEAR_HALVINGS
        if not (found := backtrack(attempt, halvings)[1]):
            raise Stalled("the line search failed")
        self.iterate, has_gained = found
        if has_gained:
            self.patience.idle = 0
        if self.patience.runs_out(self.iterate.residual):
            raise Stalled("rounding errors prevent further progress")


def _change(here: Iterate, there: Iterate) -> tuple[float, bool]:
    """The objective's change, and whether it stands out from the rounding of log det X."""
    objective, n = here.objective, here.problem.n
    trapezoid = objective.change((here.gradient + there.gradient) / 2, here.x, there.x)
    noise = _LOGDET_NOISE * float(here.x[:n].sum())
    if abs(trapezoid) < noise or not here.inverse.inverter.has_cheap_logdet:
        return trapezoid, abs(trapezoid) > max(noise, _LEAST_GAIN * n)
    linear = objective.change(objective.s, here.x, there.x)
    return linear - (there.inverse.logdet - here.inverse.logdet), True
