"""Orthant-wise L-BFGS steps (Andrew and Gao, 2007), for when few signs are left to change.

Neighbourhoods cannot see W's dominant part U Uᵀ, which adds at least ‖Uᵀ D U‖² to the curvature
along a step D. Where that shows a step to be too long, the metric is stiffened and asked again,
which is far cheaper than a factorisation that fails.
"""

import numpy as np

from maxdet.runtime.jit import Array, lean_kernel
from maxdet.runtime.memory import aligned
from maxdet.solvers.exact.inverses.chordal import ChordalInverse
from maxdet.solvers.exact.inverses.pattern import Pattern
from maxdet.solvers.exact.model import Model, steepest
from maxdet.solvers.exact.working_set.lanes import add_row, dot_rows
from maxdet.solvers.exact.working_set.metric import Metric, Secant, inner
from maxdet.solvers.exact.working_set.neighbourhoods import Neighbourhoods
from maxdet.solvers.exact.working_set.slots import Slots
from maxdet.solvers.exact.working_set.spectrum import DominantSpace

_STIFFENINGS, _KEPT = 2, 12  # for one step, and in all
_STALE = 1e-3  # the root mean square violation above which each step moves W too far for old blocks
_LEFT_OUT = 3.0  # times that violation: more in an entry that the blocks lack, and they are rebuilt
_BOLDNESS = 1.2
_TRUSTED = 3  # after this many steps that need no damping, it is no longer worked out
_TOO_STIFF = 0.5  # of the curvature that the metric expects


class LocalSteps:
    """On one pattern. Without a `space`, steps are never stiffened."""

    def __init__(self, space: DominantSpace | None, room: float) -> None:
        self.space, self.room = space, room
        self.stiffenings: list[Secant] = []
        self.blocks: Neighbourhoods | None = None
        self.is_free: Array = np.empty(0, bool)
        self.loadings: Array = np.empty(0)
        self.undamped = 0  # steps in a row

    def target(
        self,
        model: Model,
        x: Array,
        gradient: Array,
        inverse: ChordalInverse,
        history: list[Secant],
        typical: float,
    ) -> Array:
        """The point that a step leads to. `typical` is the root mean square violation."""
        pattern, excess = model.pattern, np.abs(gradient) - model.weights
        is_stale = self.blocks is None or typical > _STALE
        if is_stale or excess[~self.is_free].max(initial=0) > _LEFT_OUT * typical:
            self._rebuild(model, x, gradient, inverse)
        assert self.blocks
        slope = steepest(gradient, x, model.weights)
        orthant = np.where(x != 0, np.sign(x), -np.sign(slope)) * (model.weights > 0)
        moves = ((x != 0) | (excess > 0)).astype(np.float32)
        damping = self._damping(history[-1]) if history and self.undamped < _TRUSTED else 1.0
        for attempt in range(_STIFFENINGS + 1):
            metric = Metric(self.blocks, self.stiffenings + history, damping, moves)
            target = x - metric.solve(slope)
            target[target * orthant < 0] = 0.0
            if not self.space or attempt == _STIFFENINGS:
                break
            core = _within(pattern, target - x, self.loadings)
            expected = -model.change(gradient, x, target)
            if not np.square(core).sum() > _TOO_STIFF * expected > 0:
                break
            stiff = _on_pattern(pattern, core / np.linalg.norm(core), self.loadings)
            step = Metric(self.blocks, self.stiffenings, damping, moves).solve(stiff)
            # BFGS with this pair adds the outer product of `stiff` to the Hessian.
            if secant := Secant.of(step, stiff * (1 + inner(stiff, step, pattern.n)), pattern.n):
                self.stiffenings = [*self.stiffenings[1 - _KEPT :], secant]
        return target

    def _rebuild(self, model: Model, x: Array, gradient: Array, inverse: ChordalInverse) -> None:
        """Entries that are to stay zero are left out."""
        pattern, self.blocks = model.pattern, None
        self.is_free = (x != 0) | (np.abs(gradient) >= model.weights)
        place = inverse.inverter.tree.place
        slots = Slots.of(pattern, np.flatnonzero(self.is_free), place, self.room)
        self.blocks = Neighbourhoods.of(slots, x, model.s - gradient, inverse.barrier)
        if self.space:
            self.loadings = self.space.loadings(inverse, 1)

    def _damping(self, latest: Secant) -> float:
        """The scale that L-BFGS usually gives its first matrix, but never above one."""
        assert self.blocks
        change = latest.change * self.is_free
        self.blocks.solve(image := change.copy())
        excess = inner(change, image, len(self.blocks.lengths)) / _BOLDNESS
        self.undamped = 0 if excess > 1 else self.undamped + 1
        return 1 / min(max(excess, 1.0), 10.0)


def _within(pattern: Pattern, step: Array, loadings: Array) -> Array:
    """Uᵀ D U."""
    image = aligned(loadings.shape, np.float32, np.zeros)
    _upper_times(pattern.rows, pattern.columns, step, loadings, image)
    half = loadings.T @ image
    return half + half.T


def _on_pattern(pattern: Pattern, core: Array, loadings: Array) -> Array:
    """U C Uᵀ."""
    values = np.empty(pattern.size, np.float32)
    _products(pattern.rows, pattern.columns, loadings @ core, loadings, values)
    return values


@lean_kernel
def _upper_times(rows: Array, columns: Array, values: Array, table: Array, out: Array) -> None:
    for k, value in enumerate(values):
        share = np.float32(value / 2 if rows[k] == columns[k] else value)
        add_row(share, table, columns[k], out, rows[k])


@lean_kernel
def _products(rows: Array, columns: Array, left: Array, right: Array, out: Array) -> None:
    for k in range(len(out)):
        out[k] = dot_rows(left, rows[k], right, columns[k])
