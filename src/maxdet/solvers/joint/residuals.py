"""How far pairs are from optimal: the least subgradient, in each group's correlations."""

import numpy as np

from maxdet.runtime.jit import lean_kernel
from maxdet.solvers.arrays import Doubles
from maxdet.solvers.joint.proximal import ANSWER, CURVATURE, PULL, Proximal, shrink

# A penalty has the same subgradients at every multiple of x. At one this far from zero, a proximal
# step meets no kink but those at x, and its length is the least subgradient.
_FAR = 1024.0  # at least; rounding errors grow with it
_STEPS_AWAY = 1e9


def residuals(
    penalty: Proximal, gaps: Doubles, sizes: Doubles, alphas: Doubles, x: Doubles | None = None
) -> Doubles:
    """For each pair, the most that some group's gap must move to make x, or else zero, optimal.

    A gap is S_ij - W_ij on unit variances, and the gradient is that times its size.
    """
    out = np.empty(len(gaps))
    gaps, sizes = np.ascontiguousarray(gaps), np.ascontiguousarray(sizes)
    _residuals(penalty, gaps, sizes, alphas, np.zeros(gaps.shape) if x is None else x, out)
    return out


@lean_kernel
def _residuals(
    penalty: Proximal, gaps: Doubles, sizes: Doubles, alphas: Doubles, x: Doubles, out: Doubles
) -> None:
    values = penalty.values
    for p in range(len(out)):
        length = 0.0
        for k in range(x.shape[1]):
            length = max(length, abs(x[p, k]) * sizes[p, k])
        far = _FAR
        while True:
            stretch = far / length if length > 0 else 0.0
            for k in range(x.shape[1]):
                values[CURVATURE, k] = sizes[p, k] ** 2
                values[PULL, k] = sizes[p, k] * (sizes[p, k] * stretch * x[p, k] - gaps[p, k])
            shrink(penalty, alphas[p])
            out[p] = 0.0
            for k in range(x.shape[1]):
                out[p] = max(out[p], sizes[p, k] * abs(values[ANSWER, k] - stretch * x[p, k]))
            if not (length > 0 and far < _STEPS_AWAY * out[p]):
                break
            far = 2 * _STEPS_AWAY * out[p]
