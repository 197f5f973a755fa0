"""The probabilities of rectangles under a bivariate normal with correlation sin θ.

By Plackett (1954), the distribution function at (h, k) has the derivative exp(-E) / 2π in θ, where
E = (h² + k² - 2hk sin θ) / (2 cos² θ). It is integrated from θ = 0, where the two are independent.
"""

import math

import numpy as np

from maxdet.runtime.jit import Array, kernel

# Gauss's rules of two, three and six nodes, one after another.
_NODES, _WEIGHTS = np.hstack([np.polynomial.legendre.leggauss(count) for count in (2, 3, 6)])
_TAIL_NODES, _TAIL_WEIGHTS = np.polynomial.laguerre.laggauss(16)
_STRIDE = 0.2  # of the way to the singularity at ±π/2: six nodes then reach rounding error
_SHORT, _SHORTEST = 0.01, 0.0005  # the same, for three nodes and for two
_STEEP = 3.0  # the least exponent at which the rule for tails is accurate


@kernel
def integrate(h: Array, k: Array, start: float, stop: float, integrals: Array) -> None:
    """Move the integrals at all inner corners from one angle to another."""
    while start != stop:
        reach = _STRIDE * math.cos(start)
        end = stop if abs(stop - start) <= reach else start + math.copysign(reach, stop - start)
        half = (end - start) / 2
        share = _STRIDE * abs(end - start) / reach
        first, last = (0, 2) if share < _SHORTEST else (2, 5) if share < _SHORT else (5, 11)
        for node in range(first, last):
            sine = math.sin(start + half * (1 + _NODES[node]))
            scale, weight = -0.5 / (1 - sine * sine), _WEIGHTS[node] * half / (2 * math.pi)
            for a in range(1, len(h) - 1):
                for b in range(1, len(k) - 1):
                    square = h[a] * h[a] + k[b] * (k[b] - 2 * h[a] * sine)
                    integrals[a, b] += weight * math.exp(scale * square)
        start = end


@kernel
def derivatives(
    h: float, k: float, sine: float, cosine: float, shift: float
) -> tuple[float, float]:
    """The first two, in θ, of the distribution function at a corner, times exp(shift)."""
    exponent = (h * h + k * k - 2 * h * k * sine) / (2 * cosine * cosine)
    first = math.exp(shift - exponent) / (2 * math.pi)
    return first, first * (h * k - 2 * sine * exponent) / cosine


@kernel
def tail_ratios(h0: float, h1: float, k0: float, k1: float, angle: float) -> tuple[float, float]:
    """p'/p and p''/p for a rectangle far from the ridge of the density; NaN if it is not far.

    Its probability p would be lost in the difference of its corners, or underflow. But it vanishes
    at θ = ±π/2, so it is integrated back from there, in u = (h - k)² tan² θ / 2, and rescaled.
    """
    sign = math.copysign(1.0, angle)
    if angle < 0:
        k0, k1 = -k1, -k0
    sine, cosine = math.sin(abs(angle)), math.cos(angle)
    near_h, near_k = (h0, k1) if h0 > k1 else (h1, k0)
    steepness = (sine / cosine) ** 2
    if (h0 <= k1 and k0 <= h1) or (near_h - near_k) ** 2 / 2 * steepness < _STEEP:
        return math.nan, math.nan
    shift = ((near_h - near_k) / cosine) ** 2 / 2 + near_h * near_k / (1 + sine)
    p = first = second = 0.0
    for h, k, side in ((h0, k0, 1.0), (h0, k1, -1.0), (h1, k0, -1.0), (h1, k1, 1.0)):
        one, two = derivatives(h, k, sine, cosine, shift)
        first, second, spread = first + side * one, second + side * two, (h - k) ** 2 / 2
        for node in range(len(_TAIL_NODES)):
            square = steepness + _TAIL_NODES[node] / spread
            exponent = spread / cosine**2 + h * k / (1 + math.sqrt(square / (1 + square)))
            jacobian = 2 * spread * math.sqrt(square) * (1 + square)
            p -= side * _TAIL_WEIGHTS[node] * math.exp(shift - exponent) / (2 * math.pi * jacobian)
    return sign * first / p, second / p
