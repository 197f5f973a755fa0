"""The ascent over a series of alphas for a few dozen variables, all in one call of a kernel.

At this size `Walk` spends its time on gathering Gram matrices and on Python. Here every regression
works on W itself, which lies in the first cache, and other threads run meanwhile.
"""

import math
from typing import NamedTuple

import numpy as np

from maxdet.problem.pairs import Pairs
from maxdet.problem.problem import Problem
from maxdet.runtime import dense
from maxdet.runtime.jit import kernel, lean_kernel
from maxdet.runtime.memory import aligned
from maxdet.solvers.arrays import Doubles, Indices
from maxdet.solvers.vectors import LANES, add_run

_MOST_VARIABLES = 64
# A problem that needs more is ill-conditioned, and better off with the exact solves of `Walk`.
_MOST_SWEEPS, _MOST_PASSES = 60, 100
_LEEWAY = 3.0  # at this multiple of the tolerance, it miscounts edges less often than `Walk`
_SHORT_STEP = 0.8  # of the last alpha: further than this, a line may leave W indefinite
_ROUNDING = 1e-14  # so that no edge enters at the very alpha that is to keep it out
_INNER = 0.3  # of the tolerance, or of the last sweep's change: the accuracy of a regression


def is_small(problem: Problem) -> bool:
    penalty = problem.penalty
    is_plain = penalty.relative is None and not penalty.has_prior and not penalty.on_diagonal
    return is_plain and 1 < problem.covariance.n <= _MOST_VARIABLES


class _State(NamedTuple):
    """On the scale of correlations. Rows are padded with zeros to whole vectors."""

    s: Doubles
    weights: Doubles  # at an alpha of 1
    w: Doubles
    slopes: Doubles  # row j regresses variable j on the others
    earlier_w: Doubles  # at the alpha before
    earlier_slopes: Doubles
    x: Doubles
    alphas: Doubles  # the last, and the one before


class SmallWalk:
    """Alphas must be positive. After a failure the walk is of no more use."""

    def __init__(self, problem: Problem) -> None:
        n = problem.covariance.n
        self.scale = 1 / np.sqrt(problem.covariance.variances)
        shape = len(_State._fields) - 1, n, -(-n // LANES) * LANES
        s, weights, w, *others = aligned(shape, np.float64, np.zeros)
        s[:, :n] = problem.covariance.correlations(np.arange(n))
        weights[:, :n] = np.outer(self.scale, self.scale)
        np.fill_diagonal(w, 1.0)
        first_edge = (np.abs(s - w)[:, :n] / weights[:, :n]).max()
        self.state = _State._make([s, weights, w, *others, np.full(2, first_edge)])

    def losses(self, alphas: list[float], tol: float) -> tuple[Doubles, Indices] | None:
        """tr(CX) - log det X at each alpha, and the number of edges. None if the ascent fails."""
        losses = np.empty(len(alphas))
        edges = np.empty(len(alphas), np.int64)
        if not _walk(self.state, np.array(alphas), _LEEWAY * tol, losses, edges):
            return None
        return losses - 2 * np.log(self.scale).sum(), edges

    def at(self, alpha: float, tol: float) -> tuple[Doubles, Pairs] | None:
        """The diagonal and edges, in the caller's units. None if the ascent fails."""
        if self.losses([alpha], tol / _LEEWAY) is None:
            return None
        x = self.state.x
        rows, columns = (index.astype(np.int32) for index in np.nonzero(np.triu(x, 1)))
        edges = Pairs(rows, columns, x[rows, columns])
        return x.diagonal() * self.scale**2, edges.scaled(self.scale)


@kernel
def _walk(state: _State, alphas: Doubles, tol: float, losses: Doubles, edges: Indices) -> bool:
    n, width = state.s.shape
    fitted = np.empty(width)
    factor = np.empty((n, n))
    for step, alpha in enumerate(alphas):
        _predict(state, alpha)
        change = 0.0
        for _ in range(_MOST_SWEEPS):
            change = _sweep(state, alpha, _INNER * max(tol, _INNER * change), fitted)
            if not change > tol:
                break
        trace, edges[step] = _precision(state, factor)
        losses[step] = trace - dense.factor(factor.T)
        if not (change <= tol and math.isfinite(losses[step])):
            return False
    return True


@lean_kernel
def _predict(state: _State, alpha: float) -> None:
    """Carry W and the slopes on in a line, as far as W stays feasible and the signs hold.

    Where there is no line to go by, W is blended with S, which keeps it definite.
    """
    s, weights, w, slopes, earlier_w, earlier_slopes, _, alphas = state
    share = alpha / alphas[0] if alpha < alphas[0] else 1.0
    onward = 0.0
    if alpha < alphas[0] < alphas[1] and share > _SHORT_STEP:
        onward = min((alphas[0] - alpha) / (alphas[1] - alphas[0]), 1.0)
        share = 1.0
    for j in range(len(s)):
        for k in range(s.shape[1]):
            gap = w[j, k] + onward * (w[j, k] - earlier_w[j, k]) - s[j, k]
            limit = alpha * weights[j, k]
            earlier_w[j, k] = w[j, k]
            w[j, k] = s[j, k] + min(max(share * gap, -limit), limit)
        for k in range(s.shape[1]):
            slope = slopes[j, k]
            ahead = slope + onward * (slope - earlier_slopes[j, k])
            slopes[j, k] = ahead if ahead * slope > 0 else 0.0
            earlier_slopes[j, k] = slope
    alphas[1] = alphas[0]
    alphas[0] = alpha


@lean_kernel
def _sweep(state: _State, alpha: float, accuracy: float, fitted: Doubles) -> float:
    """Update each column by coordinate descent. Return the largest change, or NaN on a failure."""
    s, weights, w, slopes = state.s, state.weights, state.w, state.slopes
    n, width = s.shape
    change = 0.0
    for j in range(n):
        for k in range(width):
            fitted[k] = 0.0
        for k in range(n):
            if slopes[j, k] != 0:
                add_run(slopes[j, k], w, k * width, fitted, 0, width // LANES)
        moved = 0.0
        for _ in range(_MOST_PASSES):
            moved = 0.0
            for k in range(n):
                free = s[j, k] + slopes[j, k] - fitted[k]
                limit = alpha * weights[j, k]
                if k != j and (slopes[j, k] != 0 or abs(free) > limit + _ROUNDING):
                    shrunk = free - min(max(free, -limit), limit)
                    step = shrunk - slopes[j, k]
                    slopes[j, k] = shrunk
                    add_run(step, w, k * width, fitted, 0, width // LANES)
                    moved = max(moved, abs(step))
            if moved <= accuracy:
                break
        if not moved <= accuracy:
            return math.nan
        fitted[j] = 1.0
        for k in range(n):
            change = max(change, abs(fitted[k] - w[j, k]))
            w[j, k] = w[k, j] = fitted[k]
    return change


@lean_kernel
def _precision(state: _State, copy: Doubles) -> tuple[float, int]:
    """Set X, and its copy, from the regressions. Return tr(SX) and the number of edges.

    An entry is the mean of what its two regressions make of it, if they agree on its sign.
    """
    s, w, slopes, x = state.s, state.w, state.slopes, state.x
    trace = 0.0
    count = 0
    for j in range(len(s)):
        explained = 0.0
        for k in range(s.shape[1]):
            explained += slopes[j, k] * w[j, k]
        x[j, j] = copy[j, j] = 1 / (1 - explained)
        trace += x[j, j]
        for k in range(j):
            value = 0.0
            if slopes[j, k] * slopes[k, j] > 0:
                value = -(slopes[j, k] * x[j, j] + slopes[k, j] * x[k, k]) / 2
                count += 1
            x[k, j] = copy[k, j] = copy[j, k] = value
            trace += 2 * s[j, k] * value
    return trace, count
