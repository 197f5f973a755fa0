"""The objective on a pattern, for variables scaled to unit variance."""

from dataclasses import dataclass

import numpy as np

from maxdet.problem.pairs import Pairs
from maxdet.runtime.jit import Array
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
