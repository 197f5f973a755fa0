"""Optimality of the pairs outside the pattern, without forming them all.

Screening left out only pairs with |S_ij| ≤ rest * weight_ij. Such a pair can violate
|S_ij - W_ij| ≤ weight_ij only if |W_ij| > (1 - rest) * weight_ij. The inverse reports the pairs
that it cannot clear, and their S_ij is computed directly.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from maxdet.problem.pairs import Pairs
from maxdet.solvers.arrays import Doubles
from maxdet.solvers.certificate.sieve import ScreenedSieve
from maxdet.solvers.inverses.inverse import Inverse
from maxdet.solvers.pattern.objective import Objective
from maxdet.solvers.pattern.rough_correlations import rough_correlations
from maxdet.solvers.pattern.subproblem import Subproblem

_BATCH = 500_000  # pairs
_ROOM_FOR_COLUMNS = 5e8  # bytes; more would not make a look any faster


class Look(NamedTuple):
    """What a look at W has found outside the pattern."""

    bound: float  # on the violation of every pair
    spread: Doubles  # a bound on each variable's sum of violations
    pairs: Pairs  # those that violate or nearly do, with S_ij
    weights: Doubles
    w: Doubles

    @classmethod
    def all_clear(cls, n: int) -> "Look":
        return cls(0.0, np.zeros(n), Pairs.join([]), np.empty(0), np.empty(0))


def look_outside(
    problem: Subproblem, objective: Objective, inverse: Inverse, near: float, only_screened: bool
) -> Look:
    """Report the pairs that are within `near` of violating; if they are many, the worst."""
    pattern, error = objective.pattern, inverse.error_outside
    only_screened |= problem.screened.penalty.has_prior
    if only_screened and objective.is_whole:
        return Look.all_clear(problem.n)
    floor, shortfall = (
        (np.full(problem.n, np.inf), 0.0) if only_screened else _floor(problem, error)
    )
    listed = None if objective.is_whole else problem.objective
    room = min(problem.room / 2, _ROOM_FOR_COLUMNS)
    rough = rough_correlations(problem.screened.covariance, problem.variables, room)
    least = problem.scale * np.sqrt(problem.screened.penalty.least)
    sieve = ScreenedSieve(floor, least, near, listed, rough, room)
    most = 2 * pattern.size + (listed.pattern.size if listed else 0)

    bound, spread = shortfall, np.full(problem.n, shortfall * problem.n)
    found, excesses, w = Pairs.join([]), np.empty(0), np.empty(0)
    for large in _joined(inverse.suspects(sieve)):
        large = large.take(pattern.lacks(large))
        s = large.with_values(problem.correlations(large))
        excess = np.abs(s.values - large.values) + error - problem.weights(large)
        bound = max(bound, float(excess.max(initial=0.0)))
        close = excess > -near
        for ends in (s.rows[close], s.columns[close]):
            spread += np.bincount(ends, np.maximum(excess[close], 0), problem.n)
        found = Pairs.join([found, s.take(close)])
        excesses, w = np.append(excesses, excess[close]), np.append(w, large.values[close])
        if found.size > most:
            worst = np.argsort(-excesses, kind="stable")[:most]
            found, excesses, w = found.take(worst), excesses[worst], w[worst]
    return Look(bound, spread, found, problem.weights(found), w)


def _floor(problem: Subproblem, error: float) -> tuple[Doubles, float]:
    """The sieve's floor, and how far a pair below it may violate if `error` eats up the margin."""
    scale = problem.scale
    margin = (1 - problem.screened.rest) * problem.screened.penalty.least
    thinnest = margin * (scale.min() if margin > 0 else scale.max()) ** 2
    return scale * np.sqrt(max(margin - error / scale.min() ** 2, 0.0)), max(
        float(error - thinnest), 0.0
    )


def _joined(batches: Iterator[Pairs]) -> Iterator[Pairs]:
    """Fewer and larger batches, since each has a cost of its own."""
    parts: list[Pairs] = []
    count = 0
    for batch in batches:
        parts.append(batch)
        if (count := count + batch.size) > _BATCH:
            yield Pairs.join(parts)
            parts, count = [], 0
    if count:
        yield Pairs.join(parts)
