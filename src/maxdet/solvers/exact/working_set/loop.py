"""Growing a working set of pairs until it holds the optimum's support.

It starts from each variable's strongest pairs. A round solves roughly on the set by quasi-Newton
steps, looks at all of W for violated pairs, and admits the worst. Pairs that fall to zero leave, so
the factor stays near the optimum's own. All but the last digits are found in float32.
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from maxdet.runtime.jit import Array
from maxdet.solvers.conjugate_gradients import dot
from maxdet.solvers.exact.inverses.choice import whole_prior
from maxdet.solvers.exact.inverses.chordal import ChordalInverse, ChordalInverter
from maxdet.solvers.exact.iterate import Iterate
from maxdet.solvers.exact.model import Model, steepest
from maxdet.solvers.exact.outside import Verdict
from maxdet.solvers.exact.start import first_guess
from maxdet.solvers.exact.subproblem import Subproblem
from maxdet.solvers.exact.working_set.local import LocalSteps
from maxdet.solvers.exact.working_set.metric import Secant
from maxdet.solvers.exact.working_set.ranking import strongest
from maxdet.solvers.exact.working_set.spectrum import DominantSpace
from maxdet.solvers.exact.working_set.step import surrogate_step
from maxdet.solvers.exact.working_set.surrogate import MEMORY, Surrogate

_FIRST_QUOTA = 12  # pairs for each variable; a round then at most doubles its degree
_FIRST_LOOK, _LAST_LOOK = 0.04, 2e-4  # root mean square violations
_NEAR = 0.003  # a pair this close to violating is admitted too, to spare a later round
_SINGLE_PRECISION = 2e-5  # the residual down to which float32 is accurate enough
_SETTLED = 4e-3  # the root mean square violation below which few signs still change
# Below these root mean square violations, steps use the neighbourhoods: the second is for a step
# that takes in new pairs, or follows a stumble, since the surrogate settles signs better.
_LOCAL, _LOCAL_IF_WARY = 0.015, 3e-3
_REMEMBERED = 20  # steps
_FAR = 3e-3  # the root mean square violation above which a step may lose definiteness
_MOST_GROWTH = 3.0  # of W's largest eigenvalue in one step; it takes many to undo an excess
_PATIENCE = 25  # steps that do not halve the violations, after which Newton-CG is better


class _Place(NamedTuple):
    """An iterate without its factor."""

    model: Model
    x: Array
    gradient: Array

    def take(self, entries: Array) -> "_Place":
        return _Place(self.model.take(entries), self.x[entries], self.gradient[entries])

    def by_rows(self) -> "_Place":
        n, rows = self.model.pattern.n, self.model.pattern.rows
        return self.take(np.append(np.arange(n), n + np.argsort(rows[n:], kind="stable")))


class WorkingSet:
    def __init__(self, problem: Subproblem, tol: float, start: tuple[Model, Array] | None) -> None:
        """`start` is a point on the problem's pairs, or on more if there is no prior."""
        self.tol, whole = tol, whole_prior(problem)
        # A prior that is cheap to factor is its own working set, and never needs a look at W.
        self.is_fixed = whole is not None
        if whole is None:
            self.problem = problem.with_pairs_left_out()
            model, x = start or _first_set(problem)
            self.place = _Place(model, x, x).take(np.flatnonzero(x)).by_rows()
            self.inverter = ChordalInverter.of(self.place.model.pattern, problem.room)
        else:
            self.problem, model = problem, problem.model
            x = start[1] if start else first_guess(model, problem.bounds)
            self.place, self.inverter = _Place(model, x, x), ChordalInverter(model.pattern, *whole)
        self.history: list[Secant] = []
        self.local: LocalSteps | None = None
        self.has_stumbled = self.has_ever_stumbled = False
        self.dtype: type = np.float32
        self.steps = self.rounds = 0

    @cached_property
    def space(self) -> DominantSpace:
        return DominantSpace(len(self.problem.variables))

    def solve(self, most_steps: int) -> Iterate:
        """The optimum, or the float64 iterate at which these steps stopped paying."""
        self._begin()
        look_at, best, idle, was_long = _FIRST_LOOK * (not self.is_fixed), math.inf, 0, True
        while self.steps < most_steps and idle < _PATIENCE:
            model, x, gradient = self.place
            violations = steepest(gradient, x, model.weights)
            residual, typical = (
                np.abs(violations).max(),
                math.sqrt(dot(violations, violations) / len(x)),
            )
            self.problem.report(
                self.rounds + 1, int(np.count_nonzero(x)) - model.pattern.n, residual
            )
            best, idle = (typical, 0) if typical < best / 2 else (best, idle + 1)
            self._iterate().refute()
            if (
                self.dtype is np.float32
                and residual < max(_SINGLE_PRECISION, self.tol)
                and not look_at
            ):
                self.dtype = np.float64
                if residual < self.tol:
                    self._begin()
                    continue
            is_final = residual < 0.9 * self.tol and self.inverse.is_double
            size = len(x)
            if is_final or (typical < look_at and was_long):
                if is_final:
                    verdict = (point := self._iterate()).verdict(0.0)
                    if verdict.bound < 0.9 * self.tol or not verdict.pairs.size:
                        return point
                    del point
                else:
                    # While many screened pairs are missing, the others can wait.
                    near, is_early = min(8 * typical, _NEAR), look_at > 10 * _LAST_LOOK
                    verdict = self.problem.outside.examine(
                        model.pattern, self.inverse, near, is_early
                    )
                look_at = self._admit(verdict, look_at, typical) * (not is_final)
                best = math.inf
                if residual < self.tol and not verdict.pairs.size:
                    continue
            has_grown = len(self.place.x) > size
            length = self._step(has_grown, typical)
            if self.has_stumbled:
                was_long = False
                continue
            if not length and self.dtype is np.float64:
                break
            self.dtype, was_long = self.dtype if length else np.float64, length > 0.5
        self.dtype = np.float64
        self._begin()
        return self._iterate()

    def _iterate(self) -> Iterate:
        return Iterate(self.problem, self.place.model, self.place.x, self.inverse)

    def _begin(self) -> None:
        """Evaluate the present point, or that point drawn towards its diagonal."""
        model, x, _ = self.place
        off_diagonal = np.arange(len(x)) >= model.pattern.n
        for shrinkage in (0.0, 0.0, 1e-6, 1e-4, 1e-2, 0.2, 0.6, 1.0):
            trial = x - shrinkage * off_diagonal * x
            if inverse := self.inverter.invert(trial, 0.0, self.dtype):
                self.inverse: ChordalInverse = inverse
                self.place = _Place(model, trial, model.s - inverse.values)
                return
            self.dtype = np.float64

    def _admit(self, verdict: Verdict, looked_at: float, typical: float) -> float:
        """Add the worst pairs. Return the violation at which to look again, or zero."""
        model, x, gradient = self.place
        slopes = verdict.pairs.values - verdict.w
        excess = np.abs(slopes) - verdict.weights
        chosen = strongest(
            verdict.pairs, excess + _NEAR, 3 + model.pattern.row_sums(1.0 * (x != 0))
        )
        if len(chosen):
            self.place = _Place(
                model.extended(verdict.pairs.take(chosen), verdict.weights[chosen]),
                np.append(x, np.zeros(len(chosen))),
                np.append(gradient, slopes[chosen]),
            ).by_rows()
            self.history, self.rounds, self.local = [], self.rounds + 1, None
        share = np.count_nonzero(excess > 0) / np.count_nonzero(x)
        if share > 1:
            return 0.8 * typical
        if share > 0.15:
            return max(min(0.4 * typical, _SETTLED), _LAST_LOOK)
        is_doubtful = (
            looked_at > 10 * _LAST_LOOK or (share > 0.02 and looked_at > _LAST_LOOK) or share > 0.05
        )
        return _LAST_LOOK if is_doubtful else 0.0

    def _step(self, has_grown: bool, typical: float) -> float:
        """Take one step, and return its length: zero if none lowers the objective."""
        (model, x, gradient), n = self.place, self.place.model.pattern.n
        is_wary = has_grown or self.has_ever_stumbled
        is_near = self.is_fixed or typical < (_LOCAL_IF_WARY if is_wary else _LOCAL)
        is_local = is_near and not self.has_stumbled
        if is_local:
            space = None if self.is_fixed else self.space
            self.local = self.local or LocalSteps(space, self.problem.room / 4)
            target = self.local.target(model, x, gradient, self.inverse, self.history, typical)
        else:
            loadings = self.space.loadings(self.inverse, 1 if self.steps else 2)
            # Where W violates, it is about to move to its limit. The surrogate anticipates that.
            w = model.s - np.clip(gradient, -model.weights, model.weights)
            w[:n] = 1 - gradient[:n]
            surrogate = Surrogate.of(model.pattern, x, w, loadings)
            surrogate = surrogate.updated(self.history[-MEMORY:], model.pattern.multiplicity)
            target = surrogate_step(model, x, gradient, surrogate)
        self.steps += 1
        is_tight = np.abs(gradient) > model.weights - _NEAR
        kept = np.flatnonzero((x != 0) | (target != 0) | (is_tight & (typical < _FAR)))
        logdet = self.inverse.logdet
        del self.inverse  # there is never more than one factor
        if has_grown or (len(kept) < 0.85 * len(x) and not self.is_fixed):
            self.place, target = self.place.take(kept), target[kept]
            secants = (Secant.of(step[kept], change[kept], n) for step, change in self.history)
            self.history, self.local = [secant for secant in secants if secant], None
            self.inverter = ChordalInverter.of(
                self.place.model.pattern, self.problem.room, self.inverter
            )
        is_risky = typical > _FAR and not self.is_fixed
        length = self._search(target, self._safe_length(target) if is_risky else 1.0, logdet)
        self.has_stumbled = is_local and length < 0.5
        self.has_ever_stumbled |= self.has_stumbled
        if not length:
            self.history = []
            self._begin()
        return length

    def _safe_length(self, target: Array) -> float:
        """Far cheaper than a factorisation that fails."""
        x, pattern = self.place.x, self.place.model.pattern
        here, there = (pattern.matrix(point.astype(np.float32)) for point in (x, target))
        least, length = self.space.least_eigenvalue(here) / _MOST_GROWTH, 1.0
        while length > 0.01:
            trial = here._replace(values=here.values + length * (there.values - here.values))
            if self.space.least_eigenvalue(trial) > least:
                break
            length *= 0.6
        return length

    def _search(self, target: Array, length: float, logdet: float) -> float:
        model, x, gradient = self.place
        # Below this, the change of log det X would drown in its rounding errors.
        is_large = -model.change(gradient, x, target) > 1e-5 * model.pattern.n
        for _ in range(8):
            trial = target if length == 1 else x + length * (target - x)
            if inverse := self.inverter.invert(trial, 0.0, self.dtype):
                slope = model.s - inverse.values
                if is_large:
                    change = model.change(model.s, x, trial) - (inverse.logdet - logdet)
                else:
                    change = model.change((gradient + slope) / 2, x, trial)
                if change < 0:
                    self._remember(trial - x, slope - gradient)
                    self.place, self.inverse = _Place(model, trial, slope), inverse
                    return length
            del inverse
            length /= 2
        return 0.0

    def _remember(self, step: Array, change: Array) -> None:
        if secant := Secant.of(step, change, self.place.model.pattern.n):
            self.history = [*self.history[1 - _REMEMBERED :], secant]


def _first_set(problem: Subproblem) -> tuple[Model, Array]:
    model, n = problem.model, len(problem.variables)
    excess = np.abs(model.s[n:]) - model.weights[n:]
    chosen = strongest(model.pattern.pairs(model.s), excess, np.full(n, _FIRST_QUOTA))
    first = model.take(np.append(np.arange(n), n + chosen))
    return first, first_guess(first, problem.bounds)
