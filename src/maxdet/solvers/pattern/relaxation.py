"""How far a sweep of coordinate ascent over-relaxes, and how well it solves each column."""

import math

from maxdet.runtime.jit import lean_kernel

ACCURACY = 0.002  # of a regression, as a share of the last sweep's change
_FIRST_RELAXATION, _MOST_RELAXATION = 1.18, 1.6
_RELAXATION_STEP = 0.15  # the most that it rises in a sweep


@lean_kernel
def next_relaxation(present: float, sweeps: float, rate: float) -> float:
    """Young's formula for successive over-relaxation, from the rate seen at the present factor."""
    if sweeps == 1:
        return _FIRST_RELAXATION
    if not (sweeps > 2 and present - 1 < rate < 1):
        return present
    plain_rate = min((rate + present - 1) ** 2 / (rate * present**2), 1.0)
    return min(2 / (1 + math.sqrt(1 - plain_rate)), present + _RELAXATION_STEP, _MOST_RELAXATION)
