"""The objective on a pattern, and points in it, for variables scaled to unit variance."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from maxdet.problem.pairs import Pairs
from maxdet.runtime.jit import kernel
from maxdet.solvers.arrays import Doubles, Indices
from maxdet.solvers.conjugate_gradients import dot
from maxdet.solvers.pattern.pattern import Pattern


@dataclass(frozen=True, eq=False)
class Objective:
    """tr(S X) - log det X + Σ weights |X|. The weights are zero on the diagonal."""

    pattern: Pattern
    s: Doubles
    weights: Doubles
    is_whole: bool  # the pattern holds every pair that screening kept

    @classmethod
    def of(cls, n: int, pairs: Pairs, weights: Doubles, is_whole: bool = False) -> "Objective":
        s = np.append(np.ones(n), pairs.values)
        return cls(Pattern.of(n, pairs), s, np.append(np.zeros(n), weights), is_whole)

    @property
    def pairs(self) -> Pairs:
        """With their entries of S."""
        return self.pattern.pairs(self.s)

    @property
    def pair_weights(self) -> Doubles:
        return self.weights[self.pattern.n :]

    @property
    def excess(self) -> Doubles:
        """For each pair. Thresholding keeps those where it is positive."""
        return np.abs(self.pairs.values) - self.pair_weights

    def take(self, entries: Indices) -> "Objective":
        """`entries` must begin with the whole diagonal, and name none twice."""
        is_whole = self.is_whole and len(entries) == self.pattern.size
        return Objective(
            self.pattern.take(entries), self.s[entries], self.weights[entries], is_whole
        )

    def s_at(self, pairs: Pairs) -> Doubles:
        """NaN at a pair that the pattern lacks. Its own pairs must be in row-major order."""
        starts = self.pattern.row_starts()
        return _look_up(starts, self.pattern.columns, self.s, pairs.rows, pairs.columns)

    def linear_terms(self, x: Doubles) -> Doubles:
        return self.pattern.multiplicity * (self.s * x + self.weights * np.abs(x))

    def change(self, gradient: Doubles, x: Doubles, moved: Doubles) -> float:
        """The change from x to `moved` of the penalty plus a function with this gradient."""
        terms = gradient * (moved - x) + self.weights * (np.abs(moved) - np.abs(x))
        return dot(terms, self.pattern.multiplicity)


class Point(NamedTuple):
    """A matrix X, as a vector over an objective's pattern."""

    objective: Objective
    x: Doubles

    @property
    def n_edges(self) -> int:
        return int(np.count_nonzero(self.x)) - self.objective.pattern.n

    def take(self, entries: Indices) -> "Point":
        return Point(self.objective.take(entries), self.x[entries])

    def on_support(self) -> "Point":
        return self.take(np.flatnonzero(self.x))

    def extended(self, pairs: Pairs, weights: Doubles) -> "Point":
        """With zeros at these further pairs, whose values are S's."""
        old = self.objective
        joined = Pairs.join([old.pairs, pairs]), np.append(old.pair_weights, weights)
        x = np.append(self.x, np.zeros(pairs.size))
        return Point(Objective.of(old.pattern.n, *joined, old.is_whole), x)

    def renumbered(self, place: Indices) -> "Point":
        """With variable i called place[i]."""
        old, n = self.objective, len(place)
        x = self.x.copy()
        x[place] = self.x[:n]
        return Point(Objective.of(n, old.pairs.renumbered(place), old.pair_weights), x)

    def towards(self, target: Doubles, length: float) -> "Point":
        return Point(self.objective, target if length == 1 else self.x + length * (target - self.x))

    def shrunk(self, share: float) -> "Point":
        """With this share of each off-diagonal entry."""
        n = self.objective.pattern.n
        return Point(self.objective, np.append(self.x[:n], share * self.x[n:]))


def steepest(gradient: Doubles, x: Doubles, weights: Doubles) -> Doubles:
    """The subgradient of least norm. Its entries are the violations of optimality."""
    at_zero = -np.clip(gradient, -weights, weights)
    return gradient + np.where(x != 0, np.copysign(weights, x), at_zero)


@kernel
def _look_up(
    starts: Indices, stored: Indices, values: Doubles, rows: Indices, columns: Indices
) -> Doubles:
    found = np.empty(len(rows))
    for k in range(len(rows)):
        low, high = starts[rows[k]], starts[rows[k] + 1]
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (middle, high) if stored[middle] <= columns[k] else (low, middle)
        found[k] = values[low] if low < high and stored[low] == columns[k] else np.nan
    return found
