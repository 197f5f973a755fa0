"""Optimality of the pairs outside the working set: |C_ij - F_i·F_j - W_ij| ≤ weight_ij.

Screening lists the pairs at which C - F Fᵀ comes near its weight. Any other can violate only where
W is large, and the exact solver's sieve finds those. A list serves until F has drifted too far.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from maxdet.problem.pairs import Pairs, find
from maxdet.runtime.errors import TooLargeError
from maxdet.runtime.memory import available_bytes
from maxdet.solvers.arrays import Doubles, Indices, Singles
from maxdet.solvers.certificate.sieve import ScreenedSieve
from maxdet.solvers.inverses.push import PushInverse
from maxdet.solvers.latent.correlation import Correlation, row_products
from maxdet.solvers.latent.model import Evaluation, Model
from maxdet.solvers.pattern.objective import Objective

_LISTED_FROM = 0.85  # of a pair's weight
_MOST_DRIFT = 0.75  # of the margin that this leaves
_BYTES_PER_PAIR = 150
_ROOM_FOR_COLUMNS = 2e8  # bytes
_EPSILON = float(np.finfo(np.float32).eps)


class Findings(NamedTuple):
    bound: float  # on the violation of every pair outside the working set
    pairs: Pairs  # those that violate or nearly do, with their excess over the weight


class _Deflated(NamedTuple):
    """Blocks of C - F Fᵀ in float32."""

    correlation: Correlation
    factors: Doubles
    error: float

    @classmethod
    def of(cls, correlation: Correlation, factors: Doubles) -> "_Deflated":
        largest = float(np.square(factors).sum(axis=1).max())
        return cls(correlation, factors, (correlation.rough_error + 4 * _EPSILON) * (1 + largest))

    def block(self, rows: Indices, columns: Indices) -> tuple[Singles, float]:
        block = self.correlation.rough_block(rows, columns)
        block -= self.factors[rows] @ self.factors[columns].T
        return block, self.error * max(1.0, float(block.max()), -float(block.min()))


class Lookout:
    def __init__(self, model: Model) -> None:
        self.model = model
        self.listed: Objective | None = None  # with the entries of C
        self.factors = np.empty((model.n, 0))  # at the time of listing

    def look(self, here: Evaluation, near: float) -> Findings:
        """Report the pairs that are within `near` of violating."""
        model, inverse = self.model, here.inverse
        scale, error = model.correlation.scale, inverse.error_outside
        margin = self._renew(here.factors)
        assert self.listed
        pattern = self.listed.pattern
        s = self.listed.s - row_products(here.factors, pattern.rows, pattern.columns)
        listed = Objective(pattern, s, self.listed.weights, False)
        spare = margin - error / scale.min() ** 2
        sieve = ScreenedSieve(
            floor=scale * np.sqrt(max(spare, 0.0)),
            least=scale * np.sqrt(model.problem.penalty.least),
            near=near,
            listed=listed,
            rough=[_Deflated.of(model.correlation, here.factors)],
            room=min(model.settings.room / 4, _ROOM_FOR_COLUMNS),
        )
        bound = error if spare < 0 else 0.0
        found = []
        for w in _suspects(here, sieve, listed):
            w = w.take(here.point.objective.pattern.lacks(w))
            shared = row_products(here.factors, w.rows, w.columns)
            gradient = model.correlations(w).values - shared - w.values
            excess = np.abs(gradient) + error - model.weights(w)
            bound = max(bound, float(excess.max(initial=0.0)))
            found.append(w.with_values(excess).take(excess > -near))
        return Findings(bound, Pairs.join(found))

    def _renew(self, factors: Doubles) -> float:
        """List the pairs if need be. Return how far inside its weight any other pair is."""
        model, penalty = self.model, self.model.problem.penalty
        if penalty.allowed is not None:
            self.listed = self.listed or model.objective_on(penalty.allowed)
            return np.inf
        margin = (1 - _LISTED_FROM) * penalty.least
        units = 1 / model.correlation.scale[:, None]
        drift = _drift(self.factors * units, factors * units)
        if self.listed and drift <= _MOST_DRIFT * margin:
            return margin - drift
        self.listed = None
        pairs = Pairs.join(list(self._screened(factors))).sorted()
        c = pairs.values + row_products(factors, pairs.rows, pairs.columns)
        self.listed = Objective.of(model.n, pairs.with_values(c), model.weights(pairs))
        self.factors = factors
        return margin

    def _screened(self, factors: Doubles) -> Iterator[Pairs]:
        model, options = self.model, self.model.settings.options
        room = options.max_pairs
        if room is None:
            room = int(min(model.settings.room, available_bytes()) // _BYTES_PER_PAIR)
        count = 0
        penalty = model.problem.penalty
        for pairs in model.correlation.deflated_above(factors, penalty, _LISTED_FROM, options):
            if (count := count + pairs.size) > room:
                raise TooLargeError(
                    f"This alpha keeps at least {count:,} pairs beside {factors.shape[1]} hidden "
                    f"factors, and there is room for {room:,}: raise alpha, or allow more factors."
                )
            yield pairs


def _drift(old: Doubles, new: Doubles) -> float:
    """A bound on the change in any entry of F Fᵀ."""
    width = max(old.shape[1], new.shape[1])
    if not width:
        return 0.0
    old, new = (np.pad(side, [(0, 0), (0, width - side.shape[1])]) for side in (old, new))
    left, _, right = np.linalg.svd(old.T @ new)
    moved, before, after = (
        np.linalg.norm(rows, axis=1).max() for rows in (old @ (left @ right) - new, old, new)
    )
    return float(moved * (before + after))


def _suspects(here: Evaluation, sieve: ScreenedSieve, listed: Objective) -> Iterator[Pairs]:
    """W at every pair that may violate."""
    if not isinstance(here.inverse, PushInverse):
        yield from here.inverse.suspects(sieve)
        return
    # Pushing knows nothing of the list, and reports only the entries above the floor.
    floor, sieve.floor = sieve.floor, np.zeros(len(sieve.floor))
    keys, w = listed.pairs.keys(), np.zeros(listed.pairs.size)
    for batch in here.inverse.suspects(sieve):
        places = find(keys, batch.keys())
        w[places[places >= 0]] = batch.values[places >= 0]
        is_large = np.abs(batch.values) > floor[batch.rows] * floor[batch.columns]
        yield batch.take(is_large & (places < 0))
    yield listed.pairs.with_values(w)
