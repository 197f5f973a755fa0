"""Sparse approximate columns of W = X⁻¹, by pushing residuals along the graph.

A column w of the approximation leaves the residual r = e - X w. Then, exactly,

    W_ij = w_j[i] + W_i · r_j = w_j[i] + w_i · r_j + r_iᵀ W r_j,

so the plain entry is off by at most ‖W‖ ‖r_j‖ and the corrected one by ‖W‖ ‖r_i‖ ‖r_j‖.
X's rows are those of `Pattern.matrix`: each begins with its diagonal entry.
"""

import math

import numpy as np

from maxdet.runtime.jit import Array, kernel
from maxdet.solvers.arrays import Doubles, Indices
from maxdet.solvers.inverses.sparse_products import add_product, is_own, row_dot
from maxdet.solvers.pattern.pattern import Rows

_SWEEPS = 50
_SETTLED = 0.1  # the growth of v in a sweep; a rough v gives a good bound
_ROUNDING = 1e-9
_FIRST_ROOM = 4096
_VISIT = 4  # multiply-adds that a push costs beside those of its row
_QUEUED, _MEMBER = 1, 2  # bits of a variable's state


@kernel
def inverse_norm(x: Rows) -> float:
    """A bound on W's absolute row sums that also proves X definite; infinity if none is found.

    Let M be X with its off-diagonal entries made negative. If M v ≥ c > 0 for some v > 0, then M
    is an M-matrix, X is positive definite, and |W| ≤ M⁻¹ has row sums of at most max(v) / c.
    """
    n = len(x.starts) - 1
    v = np.zeros(n)
    for i in range(n):
        if not x.values[x.starts[i]] > 0:
            return math.inf
    growth = math.inf
    for _ in range(_SWEEPS):  # Gauss-Seidel on M v = 1
        growth = 0.0
        for i in range(n):
            updated = (1 + _pull(x, i, v)) / x.values[x.starts[i]]
            growth = max(growth, updated - v[i])
            v[i] = updated
        if growth < _SETTLED:
            break
    least, largest = math.inf, 0.0
    for i in range(n):
        own = x.values[x.starts[i]] * v[i]
        margin = own * (1 - _ROUNDING) - _pull(x, i, v)
        if not margin > 0:
            return math.inf
        least, largest = min(least, margin), max(largest, v[i])
    return largest / least


@kernel
def _pull(x: Rows, i: int, v: Doubles) -> float:
    total = 0.0
    for k in range(x.starts[i] + 1, x.starts[i + 1]):
        total += abs(x.values[k]) * v[x.columns[k]]
    return total


@kernel
def push_columns(
    x: Rows, variables: Indices, drop: float, trailing: bool, budget: int
) -> tuple[Indices, Indices, Doubles, Doubles, int]:
    """Push until every residual is within `drop`; stop short once `budget` multiply-adds are spent.

    With `trailing`, column j is that of the inverse of X[j:, j:], and is not stored.
    Return the columns as rows, their corrected diagonal entries, and the multiply-adds spent.
    """
    n = len(x.starts) - 1
    w, r = np.zeros(n), np.zeros(n)
    queue, members = np.empty(n + 1, np.uint32), np.empty(n, np.uint32)
    starts = np.zeros(len(variables) + 1, np.int64)
    pivots = np.empty(len(variables))
    columns, values = np.empty(_FIRST_ROOM, np.uint32), np.empty(_FIRST_ROOM)
    state = np.zeros(n, np.uint8)
    work = 0
    for c, j in enumerate(variables):
        count, spent = _push(
            x, j, j if trailing else 0, drop, budget - work, w, r, queue, members, state
        )
        work += spent
        if work > budget:
            break
        start = starts[c]
        starts[c + 1] = start + (0 if trailing else count)
        if start + count > len(values):
            room = 2 * (start + count)
            columns, values = _grown(columns, room), _grown(values, room)
        pivots[c] = w[j]
        for k, i in enumerate(members[:count]):
            columns[start + k], values[start + k] = i, w[i]
            pivots[c] += w[i] * r[i]
            w[i], state[i] = 0.0, 0
        for i in members[:count]:
            for k in range(np.uint64(x.starts[i]), np.uint64(x.starts[i + 1])):
                r[x.columns[k]] = 0.0
    return starts, columns[: starts[-1]], values[: starts[-1]], pivots, work


@kernel
def _grown(array: Array, size: int) -> Array:
    larger = np.empty(size, array.dtype)
    for k in range(len(array)):
        larger[k] = array[k]
    return larger


@kernel
def _push(
    x: Rows,
    source: int,
    lowest: int,
    drop: float,
    budget: int,
    w: Doubles,
    r: Doubles,
    queue: Indices,
    members: Indices,
    state: Indices,
) -> tuple[int, int]:
    r[source] = 1.0
    queue[0] = source
    head, tail = 0, 1
    count = work = 0
    while head != tail and work <= budget:
        i = queue[head]
        head = head + 1 if head + 1 < len(queue) else 0
        if not state[i] & _MEMBER:
            members[count] = i
            count += 1
        state[i] = _MEMBER
        step = r[i] / x.values[x.starts[i]]
        w[i] += step
        r[i] = 0.0
        work += x.starts[i + 1] - x.starts[i] + _VISIT
        for k in range(np.uint64(x.starts[i] + 1), np.uint64(x.starts[i + 1])):
            other = x.columns[k]
            r[other] -= step * x.values[k]
            # No branch: which residuals are large cannot be predicted.
            joins = (abs(r[other]) > drop) & (state[other] & _QUEUED == 0) & (other >= lowest)
            queue[tail] = other
            state[other] |= _QUEUED if joins else 0
            tail += 1 if joins else 0
            tail = tail if tail < len(queue) else 0
    return count, work


@kernel
def corrected_entries(
    x: Rows, w: Rows, places: Rows, out: Doubles, span: tuple[int, int]
) -> tuple[float, float]:
    """Fill these rows' share of W on a pattern. Return the largest ‖r‖₂² and ‖r‖∞ among them.

    The residuals are formed afresh, so the bounds owe nothing to how `w` was found.
    """
    n = len(x.starts) - 1
    r, column = np.zeros(n), np.zeros(n)
    largest_square = largest = 0.0
    for j in range(span[0], span[1]):
        add_product(w, j, x, -1.0, r)
        r[j] += 1.0
        for k in range(w.starts[j], w.starts[j + 1]):
            column[w.columns[k]] = w.values[k]
        for k in range(places.starts[j], places.starts[j + 1]):
            other = places.columns[k]
            if is_own(j, other):
                out[places.values[k]] = column[other] + row_dot(w, other, r)
        square = 0.0
        for i in w.columns[w.starts[j] : w.starts[j + 1]]:
            column[i] = 0.0
            for k in range(np.uint64(x.starts[i]), np.uint64(x.starts[i + 1])):
                value = r[x.columns[k]]
                square, largest = square + value * value, max(largest, abs(value))
                r[x.columns[k]] = 0.0
        largest_square = max(largest_square, square)
    return largest_square, largest
