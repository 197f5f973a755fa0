"""Orthant-wise L-BFGS steps (Andrew and Gao, 2007), for when few signs are left to change.

Neighbourhoods cannot see W's dominant part U Uᵀ, which adds at least ‖Uᵀ D U‖² to the curvature
along a step D. Where that shows a step to be too long, the metric is stiffened and asked again,
which is far cheaper than a factorisation that fails.
"""

import numpy as np

from maxdet.runtime.jit import lean_kernel
from maxdet.runtime.memory import aligned
from maxdet.solvers.arrays import Doubles, Indices, Mask, Singles
from maxdet.solvers.exact.working_set.metric import Metric, Secant, inner
from maxdet.solvers.exact.working_set.neighbourhoods import Neighbourhoods
from maxdet.solvers.exact.working_set.slots import Slots
from maxdet.solvers.exact.working_set.spectrum import DominantSpace
from maxdet.solvers.inverses.chordal import ChordalInverse
from maxdet.solvers.pattern.objective import Point, steepest
from maxdet.solvers.pattern.pattern import Pattern
from maxdet.solvers.vectors import add_row, dot_rows

_STIFFENINGS, _KEPT = 2, 12  # for one step, and in all
_STALE = 1e-3  # the root mean square violation above which each step moves W too far for old blocks
_LEFT_OUT = 3.0  # times that violation: more in an entry that the blocks lack, and they are rebuilt
_BOLDNESS = 1.2  # steps may be this much longer than the last curvature suggests
_MOST_DAMPING = 10.0
_TRUSTED = 3  # after this many steps that need no damping, it is no longer worked out
_TOO_STIFF = 0.5  # of the curvature that the metric expects


class LocalSteps:
    """On one pattern. Without a `space`, steps are never stiffened."""

    def __init__(self, space: DominantSpace | None, room: float) -> None:
        self.space, self.room = space, room
        self.stiffenings: list[Secant] = []
        self.blocks: Neighbourhoods | None = None
        self.is_free: Mask = np.empty(0, bool)
        self.loadings: Singles = np.empty(0, np.float32)
        self.undamped = 0  # steps in a row

    def target(
        self,
        point: Point,
        gradient: Doubles,
        inverse: ChordalInverse,
        history: list[Secant],
        typical: float,
    ) -> Doubles:
        """The point that a step leads to. `typical` is the root mean square violation."""
        objective, x = point
        pattern = objective.pattern
        excess = np.abs(gradient) - objective.weights
        is_stale = self.blocks is None or typical > _STALE
        if is_stale or excess[~self.is_free].max(initial=0) > _LEFT_OUT * typical:
            self._rebuild(point, gradient, inverse)
        assert self.blocks
        slope = steepest(gradient, x, objective.weights)
        orthant = np.where(x != 0, np.sign(x), -np.sign(slope))
        orthant[objective.weights == 0] = 0.0
        moves = ((x != 0) | (excess > 0)).astype(np.float32)
        damping = self._damping(history[-1]) if history and self.undamped < _TRUSTED else 1.0
        for attempt in range(_STIFFENINGS + 1):
            metric = Metric(self.blocks, self.stiffenings + history, damping, moves)
            target = x - metric.solve(slope)
            target[target * orthant < 0] = 0.0
            if not self.space or attempt == _STIFFENINGS:
                break
            core = _within(pattern, target - x, self.loadings)
            expected = -objective.change(gradient, x, target)
            if not np.square(core).sum() > _TOO_STIFF * expected > 0:
                break
            stiff = _on_pattern(pattern, core / np.linalg.norm(core), self.loadings)
            step = Metric(self.blocks, self.stiffenings, damping, moves).solve(stiff)
            # BFGS with this pair adds the outer product of `stiff` to the Hessian.
            if secant := Secant.of(step, stiff * (1 + inner(stiff, step, pattern.n)), pattern.n):
                self.stiffenings = [*self.stiffenings[1 - _KEPT :], secant]
        return target

    def _rebuild(self, point: Point, gradient: Doubles, inverse: ChordalInverse) -> None:
        """Entries that are to stay zero are left out."""
        objective, x = point
        self.blocks = None  # to make room for the new ones
        self.is_free = (x != 0) | (np.abs(gradient) >= objective.weights)
        place = inverse.inverter.tree.place
        slots = Slots.of(objective.pattern, np.flatnonzero(self.is_free), place, self.room)
        self.blocks = Neighbourhoods.of(slots, x, objective.s - gradient, inverse.barrier)
        if self.space:
            self.loadings = self.space.loadings(inverse, 1)

    def _damping(self, latest: Secant) -> float:
        """The scale that L-BFGS usually gives its first matrix, but never above one."""
        assert self.blocks
        change = np.where(self.is_free, latest.change, np.float32(0))
        self.blocks.solve(image := change.copy())
        excess = inner(change, image, len(self.blocks.lengths)) / _BOLDNESS
        self.undamped = 0 if excess > 1 else self.undamped + 1
        return 1 / min(max(excess, 1.0), _MOST_DAMPING)


def _within(pattern: Pattern, step: Doubles, loadings: Singles) -> Singles:
    """Uᵀ D U."""
    image = aligned(loadings.shape, np.float32, np.zeros)
    _upper_times(pattern.rows, pattern.columns, step, loadings, image)
    half = loadings.T @ image
    return half + half.T


def _on_pattern(pattern: Pattern, core: Singles, loadings: Singles) -> Singles:
    """U C Uᵀ."""
    values = np.empty(pattern.size, np.float32)
    _products(pattern.rows, pattern.columns, loadings @ core, loadings, values)
    return values


@lean_kernel
def _upper_times(
    rows: Indices, columns: Indices, values: Doubles, table: Singles, out: Singles
) -> None:
    for k, value in enumerate(values):
        share = np.float32(value / 2 if rows[k] == columns[k] else value)
        add_row(share, table, columns[k], out, rows[k])


@lean_kernel
def _products(rows: Indices, columns: Indices, left: Singles, right: Singles, out: Singles) -> None:
    for k in range(len(out)):
        out[k] = dot_rows(left, rows[k], right, columns[k])
