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
from maxdet.solvers.vectors import LANES, add_run, dot_runs, prefetch

_MOST_SWEEPS = 6
_REDUCTION = 0.15  # of the first sweep's changes; the surrogate is no more accurate than that

# Rows come in random order, so all about an entry lies in one cache line: these, then its updates.
_STEP, _TO_ZERO, _SLOPE_ABOVE, _SLOPE_BELOW, _OWN, _REST, _DOMINANT, _REACH = range(LANES)
_RECORD = 2 * LANES


class _State(NamedTuple):
    """The step D, and those of its products that the surrogate needs."""

    records: Singles
    y: Singles
    c: Singles  # Uᵀ Y
    sums: Singles  # m
    along_updates: Singles  # diag(signs) Vᵀ D
    pull: Singles  # what Y and C add to the gradient in the present row, as a multiple of U
    added: Singles  # what the present row's steps have added to its row of Y


def surrogate_step(point: Point, gradient: Doubles, surrogate: Surrogate) -> Doubles:
    """The point that the step leads to. The pattern's pairs must be sorted by row."""
    objective, x = point
    n, rank = surrogate.loadings.shape
    shapes = (len(x), _RECORD), (n, rank), (rank, rank), (n,), (LANES,), (rank,), (rank,)
    state = _State(*(aligned(shape, np.float32, np.zeros) for shape in shapes))
    _fill(surrogate, x, gradient, objective.weights, state.records)
    starts = objective.pattern.row_starts()
    rng = np.random.default_rng(0)
    first = 0.0
    for _ in range(_MOST_SWEEPS):
        moved = _sweep(surrogate, starts, state, rng.permutation(n))
        first = first or moved
        if not moved > _REDUCTION**2 * first:
            break
    step = state.records[:, _STEP]
    return np.where(step == state.records[:, _TO_ZERO], 0.0, x + step)


@lean_kernel
def _fill(
    surrogate: Surrogate, x: Doubles, gradient: Doubles, weights: Doubles, records: Singles
) -> None:
    rows, columns, _, dominant, rest, coefficients, updates, signs = surrogate
    for k in range(len(x)):
        i, j = np.uint32(rows[k]), np.uint32(columns[k])
        own = coefficients[i, 0] * coefficients[j, 0]
        # A diagonal entry occurs once in the matrix, and any other twice.
        half = 0.5 if i == j else 1.0
        curvature = own + coefficients[i, 1] * dominant[j] + coefficients[j, 1] * dominant[i]
        curvature += rest[k] ** 2 * (coefficients[i, 2] + coefficients[j, 2])
        curvature += half * (dominant[i] * dominant[j] + dominant[k] ** 2)
        for lane in range(LANES):
            curvature += 2 * half * signs[lane] * updates[k, lane] ** 2
            records[k, LANES + lane] = updates[k, lane]
        records[k, _TO_ZERO] = -x[k]
        records[k, _SLOPE_ABOVE] = gradient[k] + weights[k]
        records[k, _SLOPE_BELOW] = gradient[k] - weights[k]
        records[k, _OWN] = own
        records[k, _REST] = rest[k]
        records[k, _DOMINANT] = dominant[k]
        records[k, _REACH] = 1 / curvature


@lean_kernel
def _sweep(surrogate: Surrogate, starts: Indices, state: _State, order: Indices) -> float:
    """Return the sum of the squared changes."""
    u, columns = surrogate.loadings, surrogate.columns
    records, y, c, _, _, pull, added = state
    rank = u.shape[1]
    count = rank // LANES
    moved = 0.0
    for turn, j in enumerate(order):
        coming = order[min(turn + 1, len(order) - 1)]
        prefetch(records, coming * _RECORD)
        prefetch(columns, starts[coming])
        for k in range(starts[coming], starts[coming + 1]):
            prefetch(records, k * _RECORD)
        for lane in range(rank):
            pull[lane] = dot_runs(c, lane * rank, u, j * rank, count)
            added[lane] = 0.0
        add_run(surrogate.coefficients[j, 1], y, j * rank, pull, 0, count)
        moved += _sweep_row(surrogate, state, j, starts[j], starts[j + 1])
        add_run(1.0, added, 0, y, j * rank, count)
        for lane in range(rank):
            add_run(added[lane], u, j * rank, c, lane * rank, count)
            add_run(u[j, lane], added, 0, c, lane * rank, count)
    return moved


@lean_kernel
def _sweep_row(surrogate: Surrogate, state: _State, j: int, start: int, stop: int) -> float:
    """The pairs from `start` to `stop`, and then the diagonal entry."""
    _, columns, u, dominant, _, coefficients, _, signs = surrogate
    records, y, _, sums, along_updates, pull, added = state
    rank = u.shape[1]
    count = rank // LANES
    a_j, b_j = coefficients[j, 1], coefficients[j, 2]
    along = moved = np.float32(0)  # the first is added · U_j
    for turn in range(start, stop + 1):
        k = np.uint32(turn if turn < stop else j)
        i = np.uint32(columns[k])
        step, r = records[k, _STEP], records[k, _REST]
        product = records[k, _OWN] * step + r * (coefficients[i, 2] * sums[i] + b_j * sums[j])
        product += coefficients[i, 1] * dot_runs(y, i * rank, u, j * rank, count)
        product += along * (records[k, _DOMINANT] + (a_j if i == j else np.float32(0)))
        product += dot_runs(pull, 0, u, i * rank, count)
        product += dot_runs(along_updates, 0, records, k * _RECORD + LANES, 1)
        above = step - (records[k, _SLOPE_ABOVE] + product) * records[k, _REACH]
        below = step - (records[k, _SLOPE_BELOW] + product) * records[k, _REACH]
        best = min(max(records[k, _TO_ZERO], above), below)
        if best == step:
            continue
        records[k, _STEP] = best
        moved += (best - step) * (best - step)
        change = (best - step) * np.float32(0.5 if i == j else 1.0)
        sums[i] += change * r
        sums[j] += change * r
        along += change * records[k, _DOMINANT]
        add_run(change * (a_j + dominant[j]), u, i * rank, pull, 0, count)
        add_run(change, u, j * rank, y, i * rank, count)
        add_run(change, u, i * rank, added, 0, count)
        for lane in range(LANES):
            along_updates[lane] += (change + change) * signs[lane] * records[k, LANES + lane]
    return float(moved)
