"""Some connected components, scaled to unit variances and numbered on their own."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from maxdet.problem.pairs import Pairs, find
from maxdet.problem.samples import Samples
from maxdet.runtime.memory import fits
from maxdet.screening.screen import Screened
from maxdet.solvers.arrays import Doubles, Indices
from maxdet.solvers.pattern.objective import Objective, Point
from maxdet.solvers.pattern.ranking import Forecast, forecast

Report = Callable[[int, int, float], None]  # is told the round, the edges and the residual

_DEAR_FROM_SAMPLES = 500  # with fewer, computing a covariance is as quick as looking it up
_REMEMBERED = 5_000_000  # computed pairs that are kept for the next look
_BYTES_PER_INVERSE_ENTRY = 24  # W at two points of a line search, and copies in float32


@dataclass(eq=False)
class Subproblem:
    variables: Indices
    scale: Doubles  # 1 / standard deviation
    bounds: Indices  # where each component begins, then the number of variables
    objective: Objective  # on the screened pairs, in row-major order
    screened: Screened  # for its covariance and penalty
    room: float  # the bytes that its solver should keep to
    report: Report
    _known_keys: Indices = field(default_factory=lambda: np.empty(0, np.int64))
    _known_values: Doubles = field(default_factory=lambda: np.empty(0))

    @property
    def n(self) -> int:
        return len(self.variables)

    @property
    def is_connected(self) -> bool:
        return len(self.bounds) == 2

    @cached_property
    def widest(self) -> int:
        """The variables of its largest component."""
        return int(np.diff(self.bounds).max())

    @cached_property
    def dense_entries(self) -> float:
        """The size of all its components' W together."""
        return float(np.square(np.diff(self.bounds), dtype=float).sum())

    @property
    def has_room_for_all_of_w(self) -> bool:
        return self.has_room_for(_BYTES_PER_INVERSE_ENTRY * self.dense_entries)

    @cached_property
    def is_surely_bounded(self) -> bool:
        return self.screened.covariance.semidefinite and self.screened.penalty.least > 0

    @cached_property
    def forecast(self) -> Forecast:
        return forecast(self.objective)

    def has_room_for(self, needed: float) -> bool:
        return needed <= self.room and fits(needed)

    def weights(self, pairs: Pairs) -> Doubles:
        given = self.screened.penalty.weights(*self._ends(pairs))
        return pairs.with_values(given).scaled(self.scale).values

    def computed_correlations(self, pairs: Pairs) -> Doubles:
        given = self.screened.covariance.entries(*self._ends(pairs))
        return pairs.with_values(given).scaled(self.scale).values

    def correlations(self, pairs: Pairs) -> Doubles:
        """S at any pairs. Those that were screened, or dear to compute before, are looked up."""
        s = self.objective.s_at(pairs)
        if (is_new := np.isnan(s)).any():
            s[is_new] = self._unscreened_correlations(pairs.take(is_new))
        return s

    def _unscreened_correlations(self, pairs: Pairs) -> Doubles:
        covariance = self.screened.covariance
        if not isinstance(covariance, Samples) or covariance.n_samples < _DEAR_FROM_SAMPLES:
            return self.computed_correlations(pairs)
        keys = pairs.keys()
        places = find(self._known_keys, keys)
        is_new = places < 0
        s = np.empty(pairs.size)
        s[~is_new] = self._known_values[places[~is_new]]
        s[is_new] = self.computed_correlations(pairs.take(is_new))
        if len(self._known_keys) < _REMEMBERED:
            keys = np.append(self._known_keys, keys[is_new])
            order = np.argsort(keys, kind="stable")
            self._known_keys = keys[order]
            self._known_values = np.append(self._known_values, s[is_new])[order]
        return s

    def _ends(self, pairs: Pairs) -> tuple[Indices, Indices]:
        return self.variables[pairs.rows], self.variables[pairs.columns]

    def point_of(self, matrix: sparse.csr_array) -> Point:
        """A matrix in the caller's terms, on the screened pairs."""
        rows, columns = self.objective.pattern.rows, self.objective.pattern.columns
        values = matrix[self.variables[rows], self.variables[columns]]
        return Point(self.objective, values / (self.scale[rows] * self.scale[columns]))

    def on_whole_pattern(self, point: Point) -> Point:
        """With a zero at each screened pair that its pattern lacks."""
        if point.objective.is_whole:
            return point
        lacking = point.objective.pattern.lacks(self.objective.pairs)
        extra = self.objective.pairs.take(lacking), self.objective.pair_weights[lacking]
        objective, x = point.extended(*extra)
        return Point(replace(objective, is_whole=True), x)

    def in_users_terms(self, point: Point) -> tuple[Doubles, Pairs]:
        """The diagonal of its own variables, and the edges."""
        pairs = point.objective.pattern.pairs(point.x)
        edges = pairs.take(pairs.values != 0).scaled(self.scale)
        return point.x[: self.n] * self.scale**2, Pairs(*self._ends(edges), edges.values)
