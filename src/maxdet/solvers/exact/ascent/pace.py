"""How far each sweep over-relaxes, and when a component has had enough of them."""

import math

import numpy as np

from maxdet.runtime.jit import Array, kernel, lean_kernel
from maxdet.solvers.exact.ascent.squares import CHANGE, GOAL, RELAXATION, SWEEPS, Square

MOST_SWEEPS = 300
ACCURACY = 0.002  # of a regression, as a share of the last sweep's change
_FIRST_RELAXATION, _MOST_RELAXATION = 1.18, 1.6
_BEYOND_THE_CACHE, _WEAK_PENALTY = 150, 0.02


def suitable_type(n: int, least_weight: float) -> type:
    """Large sweeps wait for memory, so float32 halves them. A weak penalty needs float64."""
    return np.float32 if n >= _BEYOND_THE_CACHE and least_weight >= _WEAK_PENALTY else np.float64


def first_goals(sizes: Array, tol: float) -> Array:
    """The change of a column at which the residual is usually just within `tol`."""
    return tol * np.minimum(np.sqrt(sizes) / 6, 6.0)


@lean_kernel
def restart(pace: Array, shares: Array, goals: Array) -> None:
    """`shares` are those of W that `make_feasible` kept. They tell what change to expect."""
    for c, share in enumerate(shares):
        pace[c, GOAL] = min(goals[c], 1e-3 * share)
        pace[c, CHANGE] = max(min(0.3, share, 1 - share), 2 * pace[c, GOAL], 1e-12)
        pace[c, SWEEPS], pace[c, RELAXATION] = 0, 1.0


def least_change(dtype: type) -> float:
    """For each entry of a column; a smaller one may be a rounding error."""
    return 0.2 * float(np.finfo(dtype).eps)


@lean_kernel
def is_moving(pace: Array) -> bool:
    return bool(pace[CHANGE] > pace[GOAL] and pace[SWEEPS] < MOST_SWEEPS)


@kernel
def note_sweep(square: Square) -> None:
    pace, before, largest = square.pace, square.pace[CHANGE], 0.0
    for change in square.changes:
        largest = change if change > largest or math.isnan(change) else largest
    # The sweep has overlooked whatever was below its own accuracy.
    change = math.sqrt(largest)
    change = pace[CHANGE] = ACCURACY * before if change < ACCURACY * before else change
    pace[SWEEPS] += 1
    if before <= change < 100 * np.finfo(square.w.dtype).eps * (1 + math.sqrt(square.n) / 100):
        pace[GOAL] = change
    if pace[SWEEPS] == 1:
        pace[RELAXATION] = _FIRST_RELAXATION
    elif pace[SWEEPS] > 2 and pace[RELAXATION] - 1 < change / before < 1:
        pace[RELAXATION] = _best_relaxation(pace[RELAXATION], change / before)


@lean_kernel
def _best_relaxation(present: float, rate: float) -> float:
    """Young's formula for successive over-relaxation, from the rate seen at the present factor."""
    plain_rate = min((rate + present - 1) ** 2 / (rate * present**2), 1.0)
    return min(2 / (1 + math.sqrt(1 - plain_rate)), present + 0.15, _MOST_RELAXATION)
