"""Optimality of the pairs outside the pattern, without forming them all.

Screening left out only pairs with |S_ij| ≤ rest * weight_ij. Such a pair can violate
|S_ij - W_ij| ≤ weight_ij only if |W_ij| > (1 - rest) * weight_ij. The inverse reports the pairs
that it cannot clear, and their S_ij is computed directly.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from maxdet.problem.pairs import Pairs, find
from maxdet.problem.samples import Samples
from maxdet.runtime.jit import Array
from maxdet.screening.screen import Screened
from maxdet.solvers.exact.inverses.estimates import estimates_of
from maxdet.solvers.exact.inverses.inverse import Inverse
from maxdet.solvers.exact.inverses.pattern import Pattern
from maxdet.solvers.exact.inverses.sieve import Sieve
from maxdet.solvers.exact.model import Model

_DEAR_FROM_SAMPLES = 500  # with fewer, computing a covariance is as quick as looking it up
_BATCH = 500_000
_REMEMBERED = 5_000_000  # computed pairs kept for the next look


class Verdict(NamedTuple):
    bound: float  # on the violation of every pair outside the pattern
    pairs: Pairs  # those that violate or nearly do, with S_ij
    weights: Array
    w: Array
    spread: Array  # a bound on each variable's sum of violations


@dataclass
class Outside:
    screened: Screened
    variables: Array
    room: float  # bytes for the columns of W
    listed: Model | None = None  # the screened pairs, if a pattern may lack some of them
    known_keys: Array = field(default_factory=lambda: np.empty(0, np.int64))
    known_values: Array = field(default_factory=lambda: np.empty(0))

    def examine(
        self, pattern: Pattern, inverse: Inverse, near: float, only_listed: bool = False
    ) -> Verdict:
        """Report the pairs that are within `near` of violating; if they are many, the worst."""
        covariance, penalty = self.screened.covariance, self.screened.penalty
        scale, error = 1 / np.sqrt(covariance.variances[self.variables]), inverse.error_outside
        floor, shortfall = np.full(pattern.n, np.inf), 0.0
        if not (penalty.has_prior or only_listed):
            margin = (1 - self.screened.rest) * penalty.least
            # If the margin is thinner than the error, unformed pairs may violate by the shortfall.
            shortfall = max(error - margin * (scale.min() if margin > 0 else scale.max()) ** 2, 0.0)
            floor = scale * np.sqrt(max(margin - error / scale.min() ** 2, 0.0))
        estimates = estimates_of(covariance, self.variables, self.room)
        sieve = Sieve(
            floor, scale * np.sqrt(penalty.least), near, self.listed, estimates, self.room
        )
        most = 2 * pattern.size + (self.listed.pattern.size if self.listed else 0)

        bound, spread = shortfall, np.full(pattern.n, shortfall * pattern.n)
        found, excesses, w = Pairs.join([]), np.empty(0), np.empty(0)
        is_closed = penalty.has_prior and not self.listed
        for large in _joined(iter(()) if is_closed else inverse.suspects(sieve)):
            large = large.take(pattern.lacks(large))
            s = large.with_values(self._covariances(large)).scaled(scale)
            excess = np.abs(s.values - large.values) + error - self._weights(s, scale)
            bound = max(bound, float(excess.max(initial=0.0)))
            close = excess > -near
            for ends in (s.rows[close], s.columns[close]):
                spread += np.bincount(ends, np.maximum(excess[close], 0), pattern.n)
            found, excesses = Pairs.join([found, s.take(close)]), np.append(excesses, excess[close])
            w = np.append(w, large.values[close])
            if found.size > most:
                worst = np.argsort(-excesses, kind="stable")[:most]
                found, excesses, w = found.take(worst), excesses[worst], w[worst]
        return Verdict(bound, found, self._weights(found, scale), w, spread)

    def _weights(self, pairs: Pairs, scale: Array) -> Array:
        rows, columns = self.variables[pairs.rows], self.variables[pairs.columns]
        return pairs.with_values(self.screened.penalty.weights(rows, columns)).scaled(scale).values

    def _covariances(self, pairs: Pairs) -> Array:
        covariance = self.screened.covariance
        rows, columns = self.variables[pairs.rows], self.variables[pairs.columns]
        if self.listed:
            values = self.listed.s_at(pairs)
            new = np.isnan(values)
            if new.any():
                values[new] = covariance.entries(rows[new], columns[new])
            scale = np.sqrt(covariance.variances)
            return np.where(new, values, values * scale[rows] * scale[columns])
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


def _joined(batches: Iterator[Pairs]) -> Iterator[Pairs]:
    """Fewer and larger batches, since each has a cost of its own."""
    parts, count = [], 0
    for batch in batches:
        parts.append(batch)
        if (count := count + batch.size) > _BATCH:
            yield Pairs.join(parts)
            parts, count = [], 0
    if count:
        yield Pairs.join(parts)
