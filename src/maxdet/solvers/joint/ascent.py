"""The state of the ascent on one component, and its sweeps."""

import math
from collections.abc import Callable

import numpy as np

from maxdet.problem.pairs import Pairs, find
from maxdet.runtime.memory import aligned
from maxdet.runtime.threads import spans
from maxdet.solvers.arrays import Floats
from maxdet.solvers.joint.certificate import Estimate
from maxdet.solvers.joint.component import Component
from maxdet.solvers.joint.problem import joined
from maxdet.solvers.joint.regression import Regressions
from maxdet.solvers.joint.sweep import Columns, Scratch, sweep_from
from maxdet.solvers.pattern.pattern import Pattern
from maxdet.solvers.pattern.relaxation import ACCURACY, next_relaxation
from maxdet.solvers.pattern.workspace import padded_widths

_FIRST_CHANGE = 0.3
_FINEST = 1e-15  # accuracy that rounding lets a regression reach
_WIDENED = 1_000_000  # entries at a time
_FLOOR = 100  # rounding units: a change this small that does not fall is as small as it gets


class Ascent:
    """Only the candidate pairs may become edges. A look at all pairs adds to them."""

    candidates: Pairs  # with their correlations, in row-major order
    columns: Columns

    def __init__(
        self, component: Component, dtype: type, report: "Callable[[Ascent], None]"
    ) -> None:
        self.component, self.report = component, report
        width = int(padded_widths(component.n))
        shape = (component.problem.n_groups, width, width)
        self._doubles = aligned(shape, make=np.zeros)  # float32 uses its first half
        self.w: Floats = self._doubles.reshape(-1).view(dtype)[: math.prod(shape)].reshape(shape)
        self.sweeps = 0
        self.change = _FIRST_CHANGE
        self.slack = 1.0  # a bound below on the least eigenvalue of the first W
        self.relaxation = 1.0
        self.may_over_relax = True
        links = component.links.sorted()
        self._index(links.with_values(links.values / component.units(links)))

    def _index(self, candidates: Pairs) -> None:
        component, n = self.component, self.component.n
        starts, partners, places = Pattern.of(n, candidates).by_rows
        is_pair = places >= n
        shape = (2 * candidates.size, len(self.w))
        self.candidates = candidates
        self.columns = Columns(
            starts - np.arange(n + 1),
            partners[is_pair],
            places[is_pair] - n,
            candidates.values,
            component.alphas(candidates),
            np.zeros(shape),
            np.zeros(len(partners) - n, bool),
            np.ones((n, len(self.w))),
            component.deviations,
            component.problem.weights,
        )

    def extend(self, pairs: Pairs) -> int:
        """Make these pairs candidates, and return how many were not yet."""
        old, keys = self.columns, self.candidates.keys()
        pairs = pairs.take(find(keys, pairs.keys()) < 0)
        if pairs.size:
            pairs = self.component.with_covariances(pairs)
            pairs = pairs.with_values(pairs.values / self.component.units(pairs))
            self._index(joined([self.candidates, pairs], len(self.w)).sorted())
            is_old = (find(keys, self.candidates.keys()) >= 0)[self.columns.pairs]
            self.columns.x[is_old] = old.x
            self.columns.is_member[is_old] = old.is_member
            self.columns.d[:] = old.d
        return pairs.size

    def estimate(self) -> Estimate:
        """Each entry is the mean of what its two columns make of it."""
        columns = self.columns
        members = np.flatnonzero(columns.is_member)
        used, places = np.unique(columns.pairs[members], return_inverse=True)
        x = np.zeros((len(used), len(self.w)))
        np.add.at(x, places, columns.x[members] / 2)
        is_edge = x.any(axis=1)
        pairs = self.candidates.take(used[is_edge])
        return Estimate(columns.d.copy(), pairs.with_values(x[is_edge]), pairs.values)

    def widen(self) -> None:
        """Go on in float64, in the same memory."""
        if self.w.dtype != np.float64:
            source, target = self.w.reshape(-1), self._doubles.reshape(-1)
            for span in reversed(spans(len(source), _WIDENED)):
                target[slice(*span)] = source[slice(*span)].copy()
            self.w = self._doubles

    def converge(self, goal: float, most_sweeps: int) -> bool:
        """Sweep until no column changes by more than the goal, or than rounding explains.

        Return whether it was the limit on sweeps that came first.
        """
        room = int(np.diff(self.columns.starts).max()) + 1
        own = Scratch.of(room, self.w), Regressions.of(room, len(self.w))
        floor = np.finfo(self.w.dtype).eps * (_FLOOR + math.sqrt(self.component.n))
        while self.change > goal and self.sweeps < most_sweeps:
            before = self.change
            # A sweep overlooks whatever is below its own accuracy.
            self.change = np.maximum(self._sweep(*own), ACCURACY * before)
            self.sweeps += 1
            if before <= self.change < floor:
                return False
            if self.may_over_relax:
                rate = self.change / before
                self.relaxation = next_relaxation(self.relaxation, float(self.sweeps), rate)
        return bool(self.change > goal)

    def _sweep(self, own: Scratch, regressions: Regressions) -> float:
        penalty = self.component.problem.proximal()
        accuracy = max(ACCURACY * min(self.change, self.slack, _FIRST_CHANGE), _FINEST)
        pace = float(accuracy), self.relaxation
        j, largest = 0, 0.0
        while j < self.component.n:
            j, change = sweep_from(j, self.w, self.columns, own, regressions, penalty, *pace)
            largest = np.maximum(largest, change)
            self.report(self)
        return largest
