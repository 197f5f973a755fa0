"""The objective on a pattern, for variables scaled to unit variance."""

from dataclasses import dataclass

import numpy as np

from maxdet.problem.pairs import Pairs
from maxdet.runtime.jit import Array, kernel
from maxdet.solvers.conjugate_gradients import dot
from maxdet.solvers.exact.inverses.pattern import Pattern


@dataclass(frozen=True, eq=False)
class Model:
    """tr(S X) - log det X + Σ weights |X|. The weights are zero on the diagonal."""

    pattern: Pattern
    s: Array
    weights: Array

    @classmethod
    def of(cls, n: int, pairs: Pairs, weights: Array) -> "Model":
        s = np.concatenate([np.ones(n), pairs.values])
        return cls(Pattern.of(n, pairs), s, np.concatenate([np.zeros(n), weights]))

    def extended(self, pairs: Pairs, weights: Array) -> "Model":
        n = self.pattern.n
        joined = Pairs.join([self.pattern.pairs(self.s), pairs])
        return Model.of(n, joined, np.concatenate([self.weights[n:], weights]))

    def take(self, entries: Array) -> "Model":
        """`entries` must begin with the whole diagonal."""
        return Model(self.pattern.take(entries), self.s[entries], self.weights[entries])

    def renumbered(self, place: Array) -> "Model":
        """With variable i called place[i]."""
        pairs = self.pattern.pairs(self.s).renumbered(place)
        return Model.of(self.pattern.n, pairs, self.weights[self.pattern.n :])

    def including(self, other: "Model") -> "Model":
        """Extended by the pairs of `other` that it lacks."""
        pairs = other.pattern.pairs(other.s)
        lacking = self.pattern.lacks(pairs)
        return self.extended(pairs.take(lacking), other.weights[self.pattern.n :][lacking])

    def s_at(self, pairs: Pairs) -> Array:
        """NaN at a pair that the pattern lacks. Its own pairs must be in row-major order."""
        return _look_up(
            self.pattern.row_starts(), self.pattern.columns, self.s, pairs.rows, pairs.columns
        )

    def linear_terms(self, x: Array) -> Array:
        return self.pattern.multiplicity * (self.s * x + self.weights * np.abs(x))

    def change(self, gradient: Array, x: Array, moved: Array) -> float:
        """The change from x to `moved` of the penalty plus a function with this gradient."""
        terms = gradient * (moved - x) + self.weights * (np.abs(moved) - np.abs(x))
        return dot(terms, self.pattern.multiplicity)


def steepest(gradient: Array, x: Array, weights: Array) -> Array:
    """The subgradient of least norm. Its entries are the violations of optimality."""
    return gradient + np.where(
        x != 0, np.copysign(weights, x), -np.clip(gradient, -weights, weights)
    )


@kernel
def _look_up(starts: Array, stored: Array, values: Array, rows: Array, columns: Array) -> Array:
    found = np.empty(len(rows))
    for k in range(len(rows)):
        low, high = starts[rows[k]], starts[rows[k] + 1]
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (middle, high) if stored[middle] <= columns[k] else (low, middle)
        found[k] = values[low] if low < high and stored[low] == columns[k] else np.nan
    return found
