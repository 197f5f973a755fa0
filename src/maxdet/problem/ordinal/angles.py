"""The search that both ordinal likelihoods share, over the angle θ = asin(correlation)."""

import math

from maxdet.runtime.jit import kernel

LARGEST = 0.999  # under perfect association the likelihood rises all the way to one
WIDEST = math.asin(LARGEST)
UNBOUNDED = 40.0  # stands for an infinite threshold: its normal density underflows to zero
MOST_STEPS = 80  # bisection alone needs 35
_LAST_NEWTON_STEP, _NARROWEST = 1e-6, 1e-10  # the error after a Newton step is about its square


@kernel
def next_angle(
    angle: float, slope: float, curvature: float, low: float, high: float
) -> tuple[float, float, float, bool]:
    """Newton's step towards a maximum, or bisection: the angle, its bracket, and if it is final."""
    if slope > 0:
        low = angle
    else:
        high = angle
    if curvature < 0:
        target = angle - slope / curvature
        if low <= target <= high:
            return target, low, high, abs(target - angle) < _LAST_NEWTON_STEP
    return (low + high) / 2, low, high, high - low < _NARROWEST
