"""From correlations to p-values, and from p-values to discoveries."""

from typing import NamedTuple

import numpy as np
from scipy import special

from maxdet.problem.pairs import Pairs
from maxdet.runtime.jit import Array

_UNDERFLOW = 1e-300
_MOST_BONUS = 1.0  # standard errors that a pair may gain over its weaker test


class Tested(NamedTuple):
    """Pairs with their partial correlations, and the normal deviates that have their p-values."""

    pairs: Pairs
    z: Array

    def take(self, selection: Array) -> "Tested":
        return Tested(self.pairs.take(selection), self.z[selection])

    def join(self, other: "Tested") -> "Tested":
        return Tested(Pairs.join([self.pairs, other.pairs]), np.append(self.z, other.z))

    def p_values(self) -> Array:
        return np.asarray(2 * special.ndtr(-np.abs(self.z)))


def t_tests(pairs: Pairs, degrees: Array | float) -> Tested:
    """Of partial correlations with these degrees of freedom."""
    p_values = p_values_of(pairs.values, degrees)
    # Where a p-value underflows, the likelihood ratio gives the deviate closely.
    unexplained = np.maximum(1 - pairs.values**2, np.finfo(float).eps)
    far = np.sqrt(np.abs((degrees - 0.5) * np.log(unexplained)))
    sizes = np.where(p_values > _UNDERFLOW, -special.ndtri(p_values / 2), far)
    return Tested(pairs, np.copysign(sizes, pairs.values))


def combine(first: Tested, second: Tested) -> Tested:
    """One test from a pair's two: their mean, unless that lies far above the weaker one.

    The mean is valid if both regressions hold all true neighbours, and the weaker test if either
    does. The weaker one's correlation is kept, since it is nearer to that given all variables.
    """
    is_first = np.abs(first.z) <= np.abs(second.z)
    mean = (first.z + second.z) / 2
    weaker = np.where(is_first, first.z, second.z)
    z = np.clip(mean, weaker - _MOST_BONUS, weaker + _MOST_BONUS)
    values = np.where(is_first, first.pairs.values, second.pairs.values)
    return Tested(first.pairs.with_values(values), np.where(first.z * second.z > 0, z, 0.0))


def p_values_of(correlations: Array | float, degrees: Array | float) -> Array:
    """Of the two-sided t-test."""
    unexplained = np.maximum(1 - np.square(correlations), 0)
    return np.asarray(special.betainc(np.divide(degrees, 2), 0.5, unexplained))


def critical_correlation(p_value: Array | float, degrees: Array | float) -> Array:
    """The size of a correlation that has this p-value."""
    return np.asarray(np.sqrt(special.betainccinv(0.5, np.divide(degrees, 2), p_value)))


def q_values(p_values: Array, n_tests: int) -> Array:
    """Benjamini and Hochberg's adjusted p-values, for the smallest of `n_tests` p-values."""
    order = np.argsort(p_values, kind="stable")
    ratios = p_values[order] * n_tests / np.arange(1, len(order) + 1)
    adjusted = np.empty(len(order))
    adjusted[order] = np.minimum.accumulate(ratios[::-1])[::-1]
    return np.minimum(adjusted, 1)
