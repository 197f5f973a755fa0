"""One column of every group's X, on a few members: K regressions that the penalty couples.

With y the column on unit variances, d its diagonal entry, and A the members' block of W, it is

    min Σ_k w_k (yᵀ A y / d + 2 sᵀ y + d - log d) + 2 Σ_i P(x_i).

At the best d for any y, 1 - yᵀ A y / d² is 1 / d. So the new column of W, -A y / d, keeps W
definite however roughly the rest is solved.
"""

import math
from typing import NamedTuple

import numpy as np

from maxdet.runtime.jit import lean_kernel
from maxdet.solvers.arrays import Doubles, Indices
from maxdet.solvers.joint.proximal import ANSWER, CURVATURE, PULL, Proximal, shrink
from maxdet.solvers.vectors import LANES, add_run

_PASSES = 1000
_PLAIN_PASSES = 8  # before any momentum
_MULTIPLIER, _INCREMENT, _BITS = 1103515245, 12345, 31  # a linear congruential generator
_MOST_GROWTH = 2.0  # of a column in one pass, as it may have no optimum while W is inadmissible


class Regressions(NamedTuple):
    """Room for one column. The tables have a row for each member and a column for each group."""

    gram: Doubles  # each group's A in turn, with rows padded to whole vectors
    products: Doubles  # each group's A y in turn, padded likewise
    x: Doubles  # in the data's units, where the penalty ties entries
    units: Doubles  # y / x
    s: Doubles
    alphas: Doubles
    order: Indices
    last_x: Doubles  # before the last pass and its push
    last_products: Doubles
    pushes: Doubles

    @classmethod
    def of(cls, members: int, n_groups: int) -> "Regressions":
        room = members + LANES
        x, units, s, last_x, pushes = np.zeros((5, room, n_groups))
        products, last_products = np.zeros((2, n_groups * room))
        gram, order = np.empty(n_groups * room**2), np.empty(room, np.int64)
        return cls(
            gram, products, x, units, s, np.empty(room), order, last_x, last_products, pushes
        )


@lean_kernel
def padded(count: int) -> int:
    return (count + LANES - 1) // LANES * LANES


@lean_kernel
def regress(
    own: Regressions, penalty: Proximal, count: int, weights: Doubles, d: Doubles, accuracy: float
) -> int:
    """Improve `own.x` and `d` by coordinate descent, and return the number of passes."""
    gram, products, x, units, s, alphas, order = own[:7]
    values = penalty.values
    stride, n_groups = padded(count), len(weights)
    for p in range(n_groups * stride):
        products[p] = 0.0
    for p in range(count):
        order[p] = p
        for k in range(n_groups):
            if x[p, k] != 0:
                line = (k * stride + p) * stride
                add_run(x[p, k] * units[p, k], gram, line, products, k * stride, stride // LANES)
    state = 1
    streak = count - count  # with a literal, Numba would compile the callee twice
    for done in range(1, _PASSES + 1):
        moved = cost = 0.0
        # A fixed order is far slower when one factor drives all the variables. But momentum is
        # stable only over a pass and its mirror image.
        is_backward = streak > 0 and done % 2 == 0
        for turn in range(0 if is_backward or streak > 1 else count):
            state = (state * _MULTIPLIER + _INCREMENT) & ((1 << _BITS) - 1)
            other = (state * (turn + 1)) >> _BITS
            order[turn], order[other] = order[other], order[turn]
        for turn in range(count):
            p = order[count - 1 - turn if is_backward else turn]
            for k in range(n_groups):
                size, inverse = weights[k] * units[p, k], 1 / d[k]
                others = products[k * stride + p] - x[p, k] * units[p, k]
                values[CURVATURE, k] = size * units[p, k] * inverse
                values[PULL, k] = -size * (s[p, k] + others * inverse)
            shrink(penalty, alphas[p])
            for k in range(n_groups):
                step = (values[ANSWER, k] - x[p, k]) * units[p, k]
                if step != 0:
                    x[p, k] = values[ANSWER, k]
                    line = (k * stride + p) * stride
                    add_run(step, gram, line, products, k * stride, stride // LANES)
                    moved = max(moved, abs(step) / d[k])
                # The gradient is now a subgradient of the penalty, and so gives its value.
                gradient = s[p, k] + products[k * stride + p] / d[k]
                cost -= weights[k] * gradient * x[p, k] * units[p, k]
        if not max(moved, _rescale(own, count, weights, d, cost)) > accuracy:
            return done
        if _PLAIN_PASSES <= done < _PASSES and done % 2 == 0:
            streak = _push(own, count, d, streak)
    return _PASSES


@lean_kernel
def _push(own: Regressions, count: int, d: Doubles, streak: int) -> int:
    """Nesterov's momentum, dropped when a pass undoes it. Return the passes since it was."""
    x, products, stride = own.x, own.products, padded(count)
    agreement = 0.0
    for p in range(count if streak else 0):
        for k in range(len(d)):
            step = x[p, k] - own.last_x[p, k]
            agreement += step * (step - own.pushes[p, k]) * own.units[p, k] ** 2
    streak = streak if agreement > 0 else 0
    share = streak / (streak + 3)
    for k in range(len(d)):
        square = 0.0
        for p in range(count):
            at = k * stride + p
            own.pushes[p, k] = share * (x[p, k] - own.last_x[p, k]) if streak else 0.0
            push = share * (products[at] - own.last_products[at]) if streak else 0.0
            own.last_x[p, k], own.last_products[at] = x[p, k], products[at]
            x[p, k] += own.pushes[p, k]
            products[at] += push
            square += x[p, k] * own.units[p, k] * products[at]
        d[k] = _best_diagonal(square)
    return streak + 1


@lean_kernel
def _best_diagonal(square: float) -> float:
    """Given yᵀ A y."""
    return (1 + math.sqrt(1 + 4 * square)) / 2


@lean_kernel
def _rescale(own: Regressions, count: int, weights: Doubles, d: Doubles, cost: float) -> float:
    """Scale the whole column at best, and then set the best d. Return how far d moved.

    The first step matters where the members explain much, as y and d can then only move together.
    """
    products, x, units = own.products, own.x, own.units
    stride = padded(count)
    total, linear = 0.0, 2 * cost
    for k in range(len(weights)):
        terms = 0.0
        for p in range(count):
            terms += x[p, k] * units[p, k] * (products[k * stride + p] / d[k] + 2 * own.s[p, k])
        linear += weights[k] * (terms + d[k])
        total += weights[k]
    factor = total / max(linear, total / _MOST_GROWTH)
    moved = 0.0
    for k in range(len(weights)):
        square = 0.0
        for p in range(count):
            x[p, k] *= factor
            products[k * stride + p] *= factor
            square += x[p, k] * units[p, k] * products[k * stride + p]
        best = _best_diagonal(square)
        moved = max(moved, abs(best / d[k] - 1))
        d[k] = best
    return moved
