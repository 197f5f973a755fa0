"""Growing a working set of pairs until it holds the optimum's support.

It starts from each variable's strongest pairs. A round solves roughly on the set by quasi-Newton
steps, looks at all of W for violated pairs, and admits the worst. Pairs that fall to zero leave, so
the factor stays near the optimum's own. All but the last digits are found in float32.
"""

from collections.abc import Callable

import numpy as np

from maxdet.runtime.threads import blas_threads
from maxdet.solvers.arrays import Doubles
from maxdet.solvers.certificate.existence import refute
from maxdet.solvers.certificate.iterate import Iterate
from maxdet.solvers.certificate.outside import Look, look_outside
from maxdet.solvers.exact.strategy import MARGIN, Goal, Outcome
from maxdet.solvers.exact.working_set.cost import is_own_working_set, predicted_seconds
from maxdet.solvers.exact.working_set.quasi_newton import NEAR, QuasiNewton
from maxdet.solvers.pattern.objective import Point
from maxdet.solvers.pattern.ranking import strongest
from maxdet.solvers.pattern.start import first_guess
from maxdet.solvers.pattern.subproblem import Subproblem
from maxdet.solvers.stepping import CHEAP_STEPS, CONVERGED, OUT_OF_STEPS, Patience, Stalled

_FIRST_QUOTA = 12  # pairs for each variable
_SPARE_QUOTA = 3  # a round adds to a variable at most its degree, and so many more
_SINGLE_PRECISION = 1e-5  # the residual down to which float32 is accurate enough
_PATIENCE = 25  # steps that do not halve the violations

# The root mean square violations at which to look at W. A look costs as much as many steps, so
# the fewer violators the last one found, the longer the next can wait.
_FIRST_LOOK = 0.04
_SIGNS_SETTLED = 4e-3
_EARLY = 2e-3  # until then so many screened pairs are missing that the others can wait
_LAST_LOOK = 2e-4
_SOON, _LATER = 0.8, 0.4  # of the present violation
_MANY, _SOME, _FEW = 0.15, 0.05, 0.02  # violators, for each entry of the estimate
_NEAR_VIOLATIONS = 8  # a pair within so many typical violations of its limit may be admitted


class WorkingSet:
    def seconds(self, problem: Subproblem, start: Point | None, to_beat: float) -> float:
        return predicted_seconds(problem, to_beat)

    def run(self, problem: Subproblem, start: Point | None, goal: Goal) -> Outcome:
        with blas_threads(1):
            if is_own_working_set(problem):
                descent = QuasiNewton.on_fixed_set(problem, start or first_guess(problem))
            else:
                descent = QuasiNewton.on_support(problem, start or _first_set(problem))
            rounds = _Rounds(problem, descent, goal)
            try:
                if not descent.is_fixed:
                    rounds.grow()
                iterate, stop = rounds.finish(), CONVERGED
            except Stalled as cause:
                descent.evaluate_in_double()
                iterate, stop = descent.iterate(), str(cause)
        return Outcome(
            iterate, stop, descent.steps, -(-descent.steps // CHEAP_STEPS), descent.steps
        )


def _first_set(problem: Subproblem) -> Point:
    objective, n = problem.objective, problem.n
    chosen = strongest(objective.pairs, objective.excess, np.full(n, _FIRST_QUOTA))
    return first_guess(problem, objective.take(np.append(np.arange(n), n + chosen)))


class _Rounds:
    """The phases. Each raises `Stalled` if its steps stop paying."""

    def __init__(self, problem: Subproblem, descent: QuasiNewton, goal: Goal) -> None:
        self.problem, self.descent, self.tol = problem, descent, goal.tol
        self.most_steps = CHEAP_STEPS * goal.max_iter
        self.patience = Patience(_PATIENCE, 0.5)
        self.count = 1

    def grow(self) -> None:
        """Alternate rough solves with looks, until a look finds few violators."""
        look_at: float | None = _FIRST_LOOK
        while look_at is not None:
            look_at = self._round(look_at)

    def finish(self) -> Iterate:
        """Converge on the set, and take in whatever a look in float64 still finds."""
        descent = self.descent
        self._step_until(lambda: descent.residual < max(_SINGLE_PRECISION, self.tol))
        descent.dtype = np.float64
        if descent.residual < self.tol:
            descent.evaluate_in_double()
        while True:
            self._step_until(lambda: descent.residual < MARGIN * self.tol and descent.is_double)
            look = (iterate := descent.iterate()).look()
            if look.bound < MARGIN * self.tol or not look.pairs.size:
                return iterate
            del iterate  # there is never more than one factor
            self._admit(look)

    def _round(self, look_at: float) -> float | None:
        """Return the violation at which to look next, if at all."""
        descent = self.descent
        self._step_until(
            lambda: descent.typical < look_at and (descent.is_steady or descent.residual < self.tol)
        )
        typical, entries = descent.typical, np.count_nonzero(descent.point.x)
        near = min(_NEAR_VIOLATIONS * look_at, NEAR)
        objective = descent.point.objective
        look = look_outside(self.problem, objective, descent.inverse, near, look_at > _EARLY)
        share = np.count_nonzero(_excess(look) > 0) / entries
        if share or descent.residual >= self.tol:
            self._admit(look)
        if share > 1:
            return _SOON * typical
        if share > _MANY:
            return max(min(_LATER * typical, _SIGNS_SETTLED), _LAST_LOOK)
        is_doubtful = look_at > _EARLY or share > (_FEW if look_at > _LAST_LOOK else _SOME)
        return _LAST_LOOK if is_doubtful else None

    def _admit(self, look: Look) -> None:
        """Take a step with the worst of the pairs found."""
        objective, x = self.descent.point
        quotas = _SPARE_QUOTA + objective.pattern.row_sums((x != 0).astype(float))
        chosen = strongest(look.pairs, _excess(look) + NEAR, quotas)
        if len(chosen):
            self.descent.add(look.pairs.take(chosen), look.weights[chosen], look.w[chosen])
            self.count += 1
        self.patience.renew()
        self.descent.step()

    def _step_until(self, is_done: Callable[[], bool]) -> None:
        descent = self.descent
        while True:
            self.problem.report(self.count, descent.point.n_edges, descent.residual)
            refute(self.problem, descent.point)
            if descent.steps >= self.most_steps:
                raise Stalled(OUT_OF_STEPS)
            if is_done():
                return
            if self.patience.runs_out(descent.typical):
                raise Stalled("its steps stopped paying")
            descent.step()


def _excess(look: Look) -> Doubles:
    return np.abs(look.pairs.values - look.w) - look.weights
