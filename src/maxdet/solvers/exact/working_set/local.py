"""Orthant-wise L-BFGS steps (Andrew and Gao, 2007), for when few signs are left to change."""

import numpy as np

from maxdet.solvers.arrays import Doubles, Mask, Singles
from maxdet.solvers.exact.working_set.metric import Metric, Secant, inner
from maxdet.solvers.exact.working_set.neighbourhoods import Neighbourhoods
from maxdet.solvers.exact.working_set.slots import Slots
from maxdet.solvers.exact.working_set.spectrum import DominantSpace, dominant_product
from maxdet.solvers.inverses.chordal import ChordalInverse
from maxdet.solvers.pattern.objective import Point, steepest

_STALE = 1e-3  # the root mean square violation above which each step outdates the model
_MISPLACED = 1e-4  # of the entries: if more have stopped or begun to move, the blocks mislead
_DAMPING = 0.7  # the blocks overlap, and so overshoot by about this much under strong coupling
_BOLDNESS = 1.2  # under weak coupling, steps may be this much longer than a curvature suggests
_COSTLY = 0.1  # of a step's gain: if stopping entries at zero loses more, the others make up for it


class LocalSteps:
    """On one pattern. Without a `space`, the model has no dominant part."""

    def __init__(self, space: DominantSpace | None, room: float) -> None:
        self.space, self.room = space, room
        self.blocks: Neighbourhoods | None = None
        self.is_free: Mask = np.empty(0, bool)
        self.loadings: Singles | None = None
        self.damping = _DAMPING if space else 1.0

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
        slope = steepest(gradient, x, objective.weights)
        is_free = (x != 0) | (np.abs(gradient) >= objective.weights)
        is_stale = self.blocks is None or typical > _STALE
        if is_stale or (self.space and np.mean(is_free != self.is_free) > _MISPLACED):
            self.is_free = is_free
            self._rebuild(point, gradient, inverse)
        if is_stale and self.space:
            self.loadings = self.space.loadings(inverse)
        elif is_stale and history:
            self.damping = self._measured_damping(history[-1])
        assert self.blocks
        orthant = np.where(x != 0, x, -slope)
        orthant[objective.weights == 0] = 0.0
        metric = Metric(
            pattern, self.blocks, self.loadings, self.damping, is_free.astype(np.float32)
        )
        target = x - metric.solve(slope, history)
        crosses = target * orthant < 0
        if self.loadings is not None and crosses.any():
            cut = np.where(crosses, -target, 0).astype(np.float32)
            target[crosses] = metric.moves[crosses] = 0.0
            push = dominant_product(pattern, self.loadings, cut)
            if inner(cut, push, pattern.n) > -_COSTLY * objective.change(gradient, x, target):
                target -= metric.solve(push, [])
                crosses = target * orthant < 0
        target[crosses] = 0.0
        return target

    def _rebuild(self, point: Point, gradient: Doubles, inverse: ChordalInverse) -> None:
        """Entries that are to stay zero are left out."""
        objective, x = point
        self.blocks = None  # to make room for the new ones
        place = inverse.inverter.tree.place
        slots = Slots.of(objective.pattern, np.flatnonzero(self.is_free), place, self.room)
        self.blocks = Neighbourhoods.of(slots, x, objective.s - gradient, inverse.barrier)

    def _measured_damping(self, latest: Secant) -> float:
        """The scale that L-BFGS usually gives its first matrix, within what overlap explains."""
        assert self.blocks
        change = np.where(self.is_free, latest.change, np.float32(0))
        self.blocks.solve(image := change.copy())
        excess = inner(change, image, len(self.blocks.lengths)) / _BOLDNESS
        return max(1 / max(excess, 1.0), _DAMPING)
