"""Preconditioned conjugate gradients."""

from collections.abc import Callable

import numpy as np

from maxdet.runtime.jit import summing_kernel
from maxdet.solvers.arrays import Doubles

Operator = Callable[[Doubles], Doubles]

LEAST_REDUCTION = 0.5
_OF_RESIDUAL = 3  # this reduction keeps the convergence of Newton's method quadratic
_OF_TOL = 0.3


# NumPy's dot would wake its own BLAS threads, which then spin against those of the kernels.
@summing_kernel
def dot(a: Doubles, b: Doubles) -> float:
    total = 0.0
    for i in range(len(a)):
        total += a[i] * b[i]
    return total


@summing_kernel
def _combine(alpha: float, a: Doubles, beta: float, b: Doubles) -> None:
    """b = alpha a + beta b."""
    for i in range(len(a)):
        b[i] = alpha * a[i] + beta * b[i]


def reduction_for(residual: float, tol: float, loosest: float) -> float:
    """For a Newton step: loose while far away, but never tighter than the last step needs."""
    enough = _OF_TOL * tol / residual if residual else 1.0
    return min(LEAST_REDUCTION, max(min(loosest, _OF_RESIDUAL * residual), enough))


def conjugate_gradients(
    multiply: Operator, precondition: Operator, residual: Doubles, reduction: float, max_steps: int
) -> tuple[Doubles, int]:
    """Solve H d = residual until the residual's preconditioned norm has shrunk by `reduction`.

    Return d and the number of products with H. `residual` is overwritten with what is left.
    """
    solution = np.zeros(len(residual))
    search = precondition(residual)
    energy = dot(residual, search)
    goal = reduction**2 * energy
    steps = 0
    while energy > goal and steps < max_steps:
        image = multiply(search)
        steps += 1
        curvature = dot(search, image)
        if not curvature > 0:  # rounding has taken over
            break
        _combine(energy / curvature, search, 1.0, solution)
        _combine(-energy / curvature, image, 1.0, residual)
        image = precondition(residual)
        previous, energy = energy, dot(residual, image)
        _combine(1.0, image, energy / previous, search)
    return solution, steps
