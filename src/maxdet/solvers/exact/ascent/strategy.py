"""The ascent on one subproblem, from its start to a point whose residual is known."""

import math

import numpy as np

from maxdet.chordal.elimination import inverse_permutation
from maxdet.problem.pairs import Pairs
from maxdet.runtime.memory import require_memory
from maxdet.runtime.threads import blas_threads, suitable_blas_threads
from maxdet.solvers.certificate.after_ascent import doubtful_pairs, precision_of
from maxdet.solvers.certificate.iterate import Iterate, factor_for, factored, nearest_iterate
from maxdet.solvers.certificate.outside import Look
from maxdet.solvers.exact.ascent import convergence, filling
from maxdet.solvers.exact.ascent.extrapolation import LEAST_VARIABLES, Extrapolation
from maxdet.solvers.exact.ascent.order import sweep_order
from maxdet.solvers.exact.ascent.storage import Storage, needed_bytes
from maxdet.solvers.exact.ascent.sweep import group_size, sweep_some
from maxdet.solvers.exact.strategy import MARGIN, Goal, Outcome
from maxdet.solvers.inverses.chordal import ChordalInverter
from maxdet.solvers.inverses.dense import DenseInverter
from maxdet.solvers.inverses.inverse import Inverter
from maxdet.solvers.pattern import momentum
from maxdet.solvers.pattern.objective import Objective, Point
from maxdet.solvers.pattern.pattern import Pattern
from maxdet.solvers.pattern.start import first_guess, trees
from maxdet.solvers.pattern.subproblem import Subproblem
from maxdet.solvers.pattern.workspace import (
    CHANGE,
    GOAL,
    MOST_SWEEPS,
    RELAXATION,
    SWEEPS,
    DenseWorkspace,
)
from maxdet.solvers.stepping import CHEAP_STEPS, CONVERGED, OUT_OF_STEPS

_ATTEMPTS = 3
_USUAL_SWEEPS = 20
_MOST_SWEEPS = 600  # Newton-CG takes longer than these from any point that is still far
_OWN_SHARE = 0.6  # of max_iter: slow sweeps must leave steps for whatever comes next
_SLOW = 6  # stretches of watched sweeps still to go
_CHEAP_TO_INVERT = 300  # variables
_NEAR = 0.003  # a start for an alpha this close saves more sweeps than its inverse costs
_UNPENALISED = 1e-6  # no start's inverse is within so small a weight of S
_WORTH_A_SPARSE_FACTOR = 2500  # variables; however full, it then costs no more than all of W
_MODEST, _CLEARLY = 1.6e9, 1.5  # to take more bytes than this, it has to be this much the faster
# A sweep's measured seconds: for each entry of X and variable, of W, and of X.
_PER_PRODUCT, _PER_PAIR, _PER_ENTRY = 2e-10, 1e-9, 3e-7
_EASY_SWEEPS, _OVERHEAD = 10, 6  # filling and certifying cost as much as that many more


class CoordinateAscent:
    def seconds(self, problem: Subproblem, start: Point | None, to_beat: float) -> float:
        if not problem.has_room_for(needed := needed_bytes(problem)):
            return math.inf
        _, entries, difficulty = problem.forecast
        sweep = entries * (_PER_PRODUCT * problem.widest + _PER_ENTRY)
        sweep += _PER_PAIR * problem.dense_entries
        seconds = (_EASY_SWEEPS * difficulty + _OVERHEAD) * sweep
        return _CLEARLY * seconds if needed > _MODEST else seconds

    def run(self, problem: Subproblem, start: Point | None, goal: Goal) -> Outcome:
        what = f"The dense inverse of {problem.n:,} variables"
        require_memory(needed_bytes(problem), what, 'use path="auto"')
        is_closed_form = start is None and trees(problem.objective, problem.bounds).all()
        if is_closed_form or not goal.max_iter:
            stop = CONVERGED if is_closed_form else OUT_OF_STEPS
            return Outcome(_evaluated(problem, start or first_guess(problem)), stop, 0, 0)
        ascent = Ascent(problem, start, goal)
        for attempts_left in reversed(range(_ATTEMPTS)):
            iterate = ascent.iterate()  # the sweeps cannot see their own residual
            if not attempts_left or (iterate and iterate.residual < MARGIN * goal.tol):
                break
            if iterate and ascent.can_resume:
                residual = iterate.residual
                iterate = None  # to make room
                ascent.resume(residual)
            elif iterate or not ascent.start_afresh():
                break
        stop = convergence.stop(ascent.workspace) if iterate else "rounding made W indefinite"
        if ascent.sweeps >= CHEAP_STEPS * goal.max_iter:
            stop = OUT_OF_STEPS
        return Outcome(iterate, stop, ascent.sweeps, -(-ascent.sweeps // CHEAP_STEPS))


def _evaluated(problem: Subproblem, point: Point) -> Iterate | None:
    point, inverter = factored(problem, point)
    with suitable_blas_threads(inverter.blas_width):
        return nearest_iterate(problem, point, inverter)


class Ascent:
    """It works on the variables in `order`, where variable i is at place[i]."""

    storage: Storage
    has_resumed: bool
    extrapolation: Extrapolation | None

    def __init__(self, problem: Subproblem, start: Point | None, goal: Goal) -> None:
        self.problem, self.tol = problem, goal.tol
        self.most_sweeps = min(_MOST_SWEEPS, CHEAP_STEPS * math.ceil(_OWN_SHARE * goal.max_iter))
        together = group_size(problem.widest)
        self.order = sweep_order(problem, together)
        self.place = inverse_permutation(self.order)
        self.earlier_sweeps = 0
        dtype = convergence.suitable_type(problem.widest, problem.objective.pair_weights.min())
        self._set_up(start, dtype, together)

    @property
    def workspace(self) -> DenseWorkspace:
        return self.storage.workspace

    @property
    def sweeps(self) -> int:
        return self.earlier_sweeps + int(self.workspace.convergence[:, SWEEPS].max())

    def estimate(self) -> tuple[Point, bool] | None:
        """Sweep until W stands still. None if definiteness is lost.

        Return X, and whether it is proved that no pair outside its pattern violates optimality.
        """
        with blas_threads(1):  # once, and not for each sweep
            self._converge()
        is_definite = np.isfinite(self.workspace.convergence).all()
        if not is_definite or not (x := precision_of(self.workspace)):
            return None
        doubts = doubtful_pairs(self.workspace, x, self.storage.error_of_s)
        self.storage.free_a_large_s()  # for the factor that is to judge X
        pairs = (Pairs.join([x.edges, doubts]) if doubts else x.edges).renumbered(self.order)
        s = pairs.with_values(self.problem.correlations(pairs))
        objective = Objective.of(self.problem.n, s, self.problem.weights(pairs))
        return Point(objective, np.append(x.diagonal[self.place], pairs.values)), doubts is not None

    def _converge(self) -> None:
        """In a finer type, once rounding comes to matter."""
        progress = self.workspace.convergence
        goals = progress[:, GOAL].copy()
        if halfway := convergence.halfway_goal(self.workspace):
            progress[:, GOAL] = halfway
            is_slow = self._sweep_until_slow(goals[0])
            progress[:, GOAL] = goals
            if is_slow:
                return self._converge_with_momentum()
            if self.sweeps >= self.most_sweeps or not np.isfinite(progress).all():
                return None
            progress[0, GOAL] *= convergence.leeway(progress[0])
            self.storage.refine(self.tol)
        if self._sweep_until_slow(goals[0]):
            self._converge_with_momentum()

    def _sweep_until_slow(self, goal: float) -> bool:
        """Return whether momentum should take over."""
        problem, progress = self.problem, self.workspace.convergence[0]
        needed = momentum.BYTES_PER_ENTRY * problem.dense_entries
        may_push = problem.is_connected and not self.earlier_sweeps
        is_moving = self._sweep(max(_USUAL_SWEEPS - self.sweeps, 1))
        while is_moving:
            before = progress[CHANGE]
            is_moving = self._sweep(momentum.WATCHED)
            is_slow = is_moving and momentum.is_slow(before, progress[CHANGE], goal, _SLOW)
            if is_slow and may_push and problem.has_room_for(needed):
                return True
        return False

    def _converge_with_momentum(self) -> None:
        self.together = 1  # columns that move at the same time overshoot
        self.extrapolation = None
        self.storage.widen()

        def sweep(count: int) -> bool:
            is_moving = self._sweep(count)
            self.workspace.convergence[:, RELAXATION] = momentum.RELAXATION
            return is_moving

        momentum.push_along(self.workspace.w, sweep)

    def _sweep(self, count: int) -> bool:
        """At most so many times. Return whether there is both need and leave to go on."""
        if not self.extrapolation:
            return self._sweep_plainly(count)
        for _ in range(count):
            if not self._may_go_on:
                return False
            self.extrapolation.before_sweep(self.workspace)
            self._sweep_plainly(1)
        return self._may_go_on

    def _sweep_plainly(self, count: int) -> bool:
        progress = self.workspace.convergence
        allowed = self.most_sweeps - self.earlier_sweeps
        progress[:, MOST_SWEEPS] = np.minimum(progress[:, SWEEPS] + count, allowed)
        position = np.zeros(2, np.int64)
        is_moving = True
        while is_moving:
            self.storage.workspace, is_moving = sweep_some(self.workspace, self.together, position)
            edges = int(self.workspace.regressions.counts.sum()) // 2
            self.problem.report(self.sweeps, edges, progress[:, CHANGE].max())
        return self._may_go_on

    @property
    def _may_go_on(self) -> bool:
        progress = self.workspace.convergence
        has_sweeps_left = progress[:, SWEEPS] < self.most_sweeps - self.earlier_sweeps
        return bool(((progress[:, CHANGE] > progress[:, GOAL]) & has_sweeps_left).any())

    def iterate(self) -> Iterate | None:
        if not (found := self.estimate()):
            return None
        problem = self.problem
        point, is_complete = found
        if is_complete:
            inverter = self._inverter_for(point.objective.pattern)
            with suitable_blas_threads(inverter.blas_width):
                if inverse := inverter.invert(point.x, 0.0):
                    return Iterate(problem, point, inverse, Look.all_clear(problem.n))
        return _evaluated(problem, point)

    def _inverter_for(self, pattern: Pattern) -> Inverter:
        """For W on the pattern alone. The sweeps give up their W if both would not fit."""
        problem = self.problem
        if problem.widest < _WORTH_A_SPARSE_FACTOR:
            return factor_for(problem, pattern) or DenseInverter.of(problem, pattern)
        inverter = ChordalInverter.of(problem, pattern)
        self.storage.make_room_for(inverter.bytes)
        return inverter

    @property
    def can_resume(self) -> bool:
        return self.sweeps < self.most_sweeps and self.storage.holds_w

    def resume(self, residual: float) -> None:
        """Prepare to go on from an estimate with this residual."""
        convergence.tighten(self.workspace, self.tol / residual)
        if self.has_resumed:
            self.storage.refine(self.tol)
        self.has_resumed = True
        self.storage.fill()

    def start_afresh(self) -> bool:
        """Prepare to try once more in the safest way: cold, in float64, in turn, and plainly."""
        has_room = self.storage.has_room_in_double
        if not has_room or self.earlier_sweeps or self.sweeps >= self.most_sweeps:
            return False
        self.earlier_sweeps = self.sweeps
        self._set_up(None, np.float64, 1)
        return True

    def _set_up(self, start: Point | None, dtype: type, together: int) -> None:
        self.together = together
        self.has_resumed = False
        is_worth_leaps = dtype is np.float32 and self.problem.widest >= LEAST_VARIABLES
        self.extrapolation = Extrapolation() if is_worth_leaps else None
        self.storage = Storage(self.problem, self.place, dtype)
        point = start and start.on_support().renumbered(self.place)
        if point:
            self.storage.workspace = filling.start_regressions(self.workspace, point)
        if point and self._is_worth_inverting(point):
            filling.start_inverse(self.workspace, point)
            self.storage.fill()
        else:
            self.storage.fill()
            filling.start_groups(self.workspace, self.problem.objective, self.place)
        shares = filling.make_feasible(self.workspace)
        convergence.restart(self.workspace.convergence, self.workspace.active, shares, self.tol)

    def _is_worth_inverting(self, start: Point) -> bool:
        if self.problem.objective.pair_weights.min() < _UNPENALISED:
            return False
        # At the optimum, tr(S X) plus the penalty is n.
        objective, x = start
        penalty = float((objective.pattern.multiplicity * objective.weights * np.abs(x)).sum())
        is_near = abs(objective.linear_terms(x).sum() - self.problem.n) <= _NEAR * penalty
        return self.problem.widest < _CHEAP_TO_INVERT or bool(is_near)
