"""The two-step polyserial correlation of Olsson, Drasgow and Dorans (1982).

Given a standardised z, an answer lies below the threshold τ with probability Φ(τ sec θ - z tan θ).
"""

import math

import numpy as np

from maxdet.problem.ordinal.angles import MOST_STEPS, UNBOUNDED, WIDEST, next_angle
from maxdet.problem.ordinal.marks import ABSENT
from maxdet.runtime.jit import Array, kernel

_UNDERFLOWS = 35.0  # standard deviations; beyond them the tail's leading terms take over


@kernel
def polyserial_row(line: Array, codes: Array, cuts: Array, fewest: int, out: Array) -> None:
    """Of one standardised variable with each ordinal one. NaN as in `polychoric_rows`."""
    z, answers = np.empty(len(line)), np.empty(len(line), np.uint8)
    for j in range(len(codes)):
        count = 0
        for sample in range(len(line)):
            if codes[j, sample] != ABSENT and not math.isnan(line[sample]):
                z[count], answers[count] = line[sample], codes[j, sample]
                count += 1
        out[j] = math.nan if count < fewest else _of_pair(z[:count], answers[:count], cuts[j])


@kernel
def _of_pair(z: Array, answers: Array, cuts: Array) -> float:
    if z.min() == z.max() or answers.min() == answers.max():
        return math.nan
    angle, low, high = 0.0, -WIDEST, WIDEST
    for _ in range(MOST_STEPS):
        secant, tangent = 1 / math.cos(angle), math.tan(angle)
        slope = curvature = 0.0
        for sample in range(len(z)):
            below = _bound(cuts[answers[sample]], z[sample], secant, tangent)
            above = _bound(cuts[answers[sample] + 1], z[sample], secant, tangent)
            first, second = _log_slopes(below, above)
            slope, curvature = slope + first, curvature + second
        angle, low, high, is_final = next_angle(angle, slope, curvature, low, high)
        if is_final:
            break
    return math.sin(angle)


Bound = tuple[float, float, float]  # an argument of Φ, and its first two derivatives in θ


@kernel
def _bound(cut: float, z: float, secant: float, tangent: float) -> Bound:
    if abs(cut) == UNBOUNDED:
        return math.copysign(1e100, cut), 0.0, 0.0
    first = secant * (cut * tangent - z * secant)
    second = secant * (cut * (tangent**2 + secant**2) - 2 * z * secant * tangent)
    return cut * secant - z * tangent, first, second


@kernel
def _log_slopes(below: Bound, above: Bound) -> tuple[float, float]:
    """The first two derivatives of log(Φ(above) - Φ(below))."""
    if below[0] > _UNDERFLOWS or above[0] < -_UNDERFLOWS:
        u, first, second = below if below[0] > 0 else above
        return -(u + 1 / u) * first, -first * first - (u + 1 / u) * second
    side = math.copysign(math.sqrt(0.5), below[0] + above[0])  # so that two tails are subtracted
    p = abs(math.erfc(side * below[0]) - math.erfc(side * above[0])) * math.sqrt(math.pi / 2)
    low, high = math.exp(-(below[0] ** 2) / 2) / p, math.exp(-(above[0] ** 2) / 2) / p
    slope = high * above[1] - low * below[1]
    bend = high * (above[2] - above[0] * above[1] ** 2) - low * (
        below[2] - below[0] * below[1] ** 2
    )
    return slope, bend - slope * slope
