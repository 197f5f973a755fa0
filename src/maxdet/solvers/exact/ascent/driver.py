"""The ascent on one subproblem, from its start to an estimate."""

import math
from typing import NamedTuple

import numpy as np

from maxdet.chordal.elimination import inverse_permutation
from maxdet.problem.pairs import Pairs
from maxdet.runtime.jit import Array
from maxdet.runtime.memory import fits
from maxdet.solvers.exact.ascent import filling
from maxdet.solvers.exact.ascent.estimate import doubtful_pairs, precision_of
from maxdet.solvers.exact.ascent.order import cache_order
from maxdet.solvers.exact.ascent.pace import (
    MOST_SWEEPS,
    first_goals,
    least_change,
    restart,
    suitable_type,
)
from maxdet.solvers.exact.ascent.squares import CHANGE, GOAL, SWEEPS, Squares
from maxdet.solvers.exact.ascent.sweep import group_size, sweep_some
from maxdet.solvers.exact.inverses.choice import dense_bytes
from maxdet.solvers.exact.model import Model
from maxdet.solvers.exact.subproblem import Subproblem

_WORTH_ORDERING = 1500
_CHEAP_TO_INVERT = 300  # variables
_NEAR = 0.003  # a start for an alpha this close saves more sweeps than its inverse costs
_WORTH_FREEING = 2e8  # bytes


class Estimate(NamedTuple):
    model: Model
    x: Array
    is_complete: bool  # it is proved that no pair outside the model violates optimality


class Ascent:
    def __init__(self, problem: Subproblem, tol: float, warm: tuple[Model, Array] | None) -> None:
        self.tol = tol
        model, self.widest = problem.model, int(np.diff(problem.bounds).max())
        self.problem, self.order = problem, np.arange(model.pattern.n, dtype=np.int32)
        if self.widest >= _WORTH_ORDERING:
            self.order = cache_order(model)
        self.place, self.warm = inverse_permutation(self.order), None
        if warm:
            used = np.flatnonzero(warm[1])
            x = np.append(warm[1][self.order], warm[1][used[len(self.order) :]])
            self.warm = warm[0].take(used).renumbered(self.place), x
        dtype = suitable_type(self.widest, model.weights[model.pattern.n :].min())
        self._set_up(dtype, group_size(self.widest))

    def _set_up(self, dtype: type, together: int) -> None:
        self.dtype, self.together, self.has_resumed = dtype, together, False
        self.squares = Squares.of(self.problem.bounds, dtype)
        if self.warm:
            model, x = self.warm
            self.squares = filling.start_regressions(self.squares, model.pattern.matrix(x))
            if self.widest < _CHEAP_TO_INVERT or _is_near(model, x):
                filling.start_inverse(self.squares, model, x)
        self._fill()
        goals = first_goals(self.squares.active, self.tol)
        restart(self.squares.pace, filling.make_feasible(self.squares), goals)

    def _fill(self) -> None:
        self.squares, self.error = filling.with_problem(self.squares, self.problem, self.place)

    def prepare_to_resume(self, residual: float | None) -> bool:
        """After a `run` that left this residual, or failed. False if another would not help."""
        is_single = self.dtype is np.float32
        needed = 2 * dense_bytes(self.problem) * is_single
        has_room = needed <= self.problem.room and fits(needed)
        if residual is None:
            if can_retry := has_room and (is_single or self.together > 1):
                self._set_up(np.float64, 1)
            return can_retry
        pace = self.squares.pace
        if pace[:, SWEEPS].max() >= MOST_SWEEPS:
            return False
        pace[:, GOAL] = min(pace[:, CHANGE].max() * 0.5 * self.tol / residual, pace[:, GOAL].max())
        is_noisy = pace[0, GOAL] < least_change(np.float32) * math.sqrt(self.widest)
        if is_single and (is_noisy or self.has_resumed):
            if not has_room:
                return False
            self.dtype, self.squares = np.float64, self.squares.in_double()
        self.has_resumed = True
        if not self.squares.s.size:
            self._fill()
        return True

    def run(self) -> Estimate | None:
        """Sweep until W stands still. None if definiteness is lost."""
        pace, place, is_moving = self.squares.pace, np.zeros(2, np.int64), True
        while is_moving:
            self.squares, is_moving = sweep_some(self.squares, self.together, place)
            edges = int(self.squares.regressions.counts.sum()) // 2
            self.problem.report(int(pace[:, SWEEPS].max()), edges, pace[:, CHANGE].max())
        x = precision_of(self.squares) if np.isfinite(pace).all() else None
        if x is None:
            return None
        doubts = doubtful_pairs(self.squares, x, self.error)
        if self.squares.s.nbytes > _WORTH_FREEING:  # for the factor that is to judge the estimate
            self.squares = self.squares.without_problem()
        pairs = (Pairs.join([x.edges, doubts]) if doubts else x.edges).renumbered(self.order)
        point = np.append(x.diagonal[self.place], pairs.values)
        return Estimate(self.problem.model_on(pairs), point, doubts is not None)


def _is_near(model: Model, x: Array) -> bool:
    """At the optimum, tr(S X) plus the penalty is n."""
    penalty = float((model.pattern.multiplicity * model.weights * np.abs(x)).sum())
    return bool(abs(model.linear_terms(x).sum() - model.pattern.n) <= _NEAR * penalty)
