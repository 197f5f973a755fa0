"""The minimum of the surrogate's quadratic model plus the penalty, by coordinate descent.

Taken in random order, coordinate steps converge at a rate that the Hessian's large eigenvalues do
not affect, and they settle signs as they go.
"""

from typing import NamedTuple

import numpy as np

from maxdet.runtime.jit import lean_kernel
from maxdet.runtime.memory import aligned
from maxdet.solvers.arrays import Doubles, Indices, Singles
from maxdet.solvers.exact.working_set.surrogate import Surrogate
from maxdet.solvers.pattern.objective import Point
from maxdet.solvers.vectors import RANK, add_row, dot_rows, multiply_rows

_MOST_SWEEPS = 6
_REDUCTION = 0.15  # of the first sweep's changes; the surrogate is no more accurate than that
_PULL, _ADDED, _UPDATES, _SIGNED = _ROWS = range(4)  # rows of `_State.vectors`


class _State(NamedTuple):
    """The point, and the products of its step D that the surrogate needs."""

    point: Doubles
    y: Singles
    c: Singles  # Uᵀ Y
    sums: Singles  # m
    vectors: Singles


def surrogate_step(point: Point, gradient: Doubles, surrogate: Surrogate) -> Doubles:
    """The point that the step leads to. The pattern's pairs must be sorted by row."""
    objective, x = point
    n = objective.pattern.n
    starts = objective.pattern.row_starts()
    y = aligned((n, RANK), np.float32, np.zeros)
    sums = (np.zeros(shape, np.float32) for shape in ((RANK, RANK), n, (len(_ROWS), RANK)))
    state = _State(x.copy(), y, *sums)
    rng = np.random.default_rng(0)
    first = 0.0
    for _ in range(_MOST_SWEEPS):
        moved = _sweep(surrogate, starts, x, gradient, objective.weights, state, rng.permutation(n))
        first = first or moved
        if not moved > _REDUCTION**2 * first:
            break
    return state.point


@lean_kernel
def _sweep(
    surrogate: Surrogate,
    starts: Indices,
    x: Doubles,
    gradient: Doubles,
    weights: Doubles,
    state: _State,
    order: Indices,
) -> float:
    """Return the sum of the squared changes."""
    _, columns, u, rest, coefficients, updates, signs = surrogate
    point, y, c, sums, vectors = state
    moved = 0.0
    for j in order:
        for lane in range(RANK):
            vectors[_PULL, lane] = vectors[_ADDED, lane] = 0.0
        for lane in range(RANK):
            add_row(u[j, lane], c, lane, vectors, _PULL)
        residual_j, a_j, b_j = coefficients[j, 0], coefficients[j, 1], coefficients[j, 2]
        add_row(a_j, y, j, vectors, _PULL)
        low_jj = dot_rows(u, j, u, j)
        for turn in range(starts[j], starts[j + 1] + 1):
            k = np.uint64(turn if turn < starts[j + 1] else j)
            i = np.uint64(columns[k])
            r = rest[k]
            own = residual_j * coefficients[i, 0]
            a_i, b_i = coefficients[i, 1], coefficients[i, 2]
            low_ii, low_ij = dot_rows(u, i, u, i), dot_rows(u, i, u, j)
            product = own * (point[k] - x[k]) + r * (b_i * sums[i] + b_j * sums[j])
            product += a_i * dot_rows(y, i, u, j) + dot_rows(vectors, _PULL, u, i)
            # A diagonal entry occurs once in the matrix, and any other twice.
            half = np.float32(0.5 if i == j else 1.0)
            curvature = own + a_i * low_jj + a_j * low_ii + r * r * (b_i + b_j)
            curvature += half * (low_ii * low_jj + low_ij * low_ij)
            if len(updates):
                multiply_rows(signs, 0, updates, k, vectors, _SIGNED)
                product += dot_rows(vectors, _UPDATES, updates, k)
                curvature += 2 * half * dot_rows(vectors, _SIGNED, updates, k)
            reach = 1 / curvature
            free = point[k] - (gradient[k] + product) * reach
            limit = weights[k] * reach
            shrunk = free - min(max(free, -limit), limit)
            if shrunk == point[k]:
                continue
            moved += (shrunk - point[k]) ** 2
            change = half * np.float32(shrunk - point[k])
            point[k] = shrunk
            sums[i] += change * r
            sums[j] += change * r
            add_row(change, u, j, y, i)
            add_row(change, u, i, y, j)
            add_row(change * (a_j + low_jj), u, i, vectors, _PULL)
            add_row(change * low_ij, u, j, vectors, _PULL)
            add_row(change, u, i, vectors, _ADDED)
            if len(updates):
                add_row(2 * change, vectors, _SIGNED, vectors, _UPDATES)
        for lane in range(RANK):
            add_row(vectors[_ADDED, lane], u, j, c, lane)
            add_row(u[j, lane], vectors, _ADDED, c, lane)
    return moved
