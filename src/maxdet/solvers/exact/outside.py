"""Optimality of the pairs outside the pattern, without forming them all.

Screening left out only pairs with |S_ij| ≤ rest * weight_ij. Such a pair can violate
|S_ij - W_ij| ≤ weight_ij only if |W_ij| > (1 - rest) * weight_ij. Those pairs are few, and their
S_ij is computed directly.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from maxdet.problem.pairs import Pairs, find
from maxdet.problem.samples import Samples
from maxdet.runtime.jit import Array
from maxdet.screening.screen import Screened
from maxdet.solvers.exact.inverses.inverse import Inverse
from maxdet.solvers.exact.inverses.pattern import Pattern

_DEAR_FROM_SAMPLES = 500  # with fewer, computing a covariance is as quick as looking it up
_REMEMBERED = 20_000_000  # computed pairs kept for the next look


class Verdict(NamedTuple):
    bound: float  # on the violation of every pair outside the pattern
    pairs: Pairs  # those that violate or nearly do, with S_ij
    weights: Array
    spread: Array  # a bound on each variable's sum of violations


@dataclass
class Outside:
    screened: Screened
    variables: Array
    known_keys: Array = field(default_factory=lambda: np.empty(0, np.int64))
    known_values: Array = field(default_factory=lambda: np.empty(0))

    def examine(self, pattern: Pattern, inverse: Inverse, near: float, most: int) -> Verdict:
        """Report up to `most` of the pairs that are within `near` of violating, the worst first."""
        scale = 1 / np.sqrt(self.screened.covariance.variances[self.variables])
        error = inverse.error_outside
        margin = (1 - self.screened.rest) * self.screened.penalty.least
        # Where the margin is thinner than the error, unformed pairs may violate by the shortfall.
        shortfall = max(error - margin * (scale.min() if margin > 0 else scale.max()) ** 2, 0.0)
        floor = scale * np.sqrt(max(margin - error / scale.min() ** 2, 0.0))
        inside = np.sort(pattern.pairs(pattern.rows).keys())

        bound, spread = shortfall, np.full(pattern.n, shortfall * pattern.n)
        found, excesses = Pairs.join([]), np.empty(0)
        for large in inverse.large_entries(floor):
            large = large.take(find(inside, large.keys()) < 0)
            s = large.with_values(self._covariances(large)).scaled(scale)
            excess = np.abs(s.values - large.values) + error - self._weights(s, scale)
            bound = max(bound, float(excess.max(initial=0.0)))
            close = excess > -near
            for ends in (s.rows[close], s.columns[close]):
                spread += np.bincount(ends, np.maximum(excess[close], 0), pattern.n)
            found, excesses = Pairs.join([found, s.take(close)]), np.append(excesses, excess[close])
            if found.size > most:
                worst = np.argsort(-excesses, kind="stable")[:most]
                found, excesses = found.take(worst), excesses[worst]
        return Verdict(bound, found, self._weights(found, scale), spread)

    def _weights(self, pairs: Pairs, scale: Array) -> Array:
        rows, columns = self.variables[pairs.rows], self.variables[pairs.columns]
        return pairs.with_values(self.screened.penalty.weights(rows, columns)).scaled(scale).values

    def _covariances(self, pairs: Pairs) -> Array:
        covariance = self.screened.covariance
        rows, columns = self.variables[pairs.rows], self.variables[pairs.columns]
        if not isinstance(covariance, Samples) or covariance.n_samples < _DEAR_FROM_SAMPLES:
            return covariance.entries(rows, columns)
        keys, values = pairs.keys(), np.empty(pairs.size)
        places = find(self.known_keys, keys)
        new = places < 0
        values[~new] = self.known_values[places[~new]]
        values[new] = covariance.entries(rows[new], columns[new])
        if len(self.known_keys) < _REMEMBERED:
            keys = np.append(self.known_keys, keys[new])
            order = np.argsort(keys, kind="stable")
            self.known_keys = keys[order]
            self.known_values = np.append(self.known_values, values[new])[order]
        return values
