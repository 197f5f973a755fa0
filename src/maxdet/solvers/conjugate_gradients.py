"""Preconditioned conjugate gradients."""

from collections.abc import Callable

import numpy as np

from maxdet.runtime.jit import Array, summing_kernel

Operator = Callable[[Array], Array]


# NumPy's dot would wake its own BLAS threads, which then spin against those of the kernels.
@summing_kernel
def dot(a: Array, b: Array) -> float:
    total = 0.0
    for i in range(len(a)):
        total += a[i] * b[i]
    return total


@summing_kernel
def _combine(alpha: float, a: Array, beta: float, b: Array) -> None:
    """b = alpha a + beta b."""
    for i in range(len(a)):
        b[i] = alpha * a[i] + beta * b[i]


def conjugate_gradients(
    multiply: Operator, precondition: Operator, residual: Array, reduction: float, max_steps: int
) -> tuple[Array, int]:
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
