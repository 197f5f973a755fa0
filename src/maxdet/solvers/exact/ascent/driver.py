"""Sweeping until W stands still, and turning the regressions into an estimate."""

import math
from functools import partial

import numpy as np

from maxdet.chordal.elimination import inverse_permutation
from maxdet.problem.pairs import Pairs
from maxdet.runtime.jit import Array, kernel
from maxdet.runtime.memory import fits
from maxdet.runtime.team import work_together
from maxdet.runtime.threads import spans, thread_count, thread_map
from maxdet.solvers.exact.ascent.order import cache_order
from maxdet.solvers.exact.ascent.squares import component_blocks, whole_inverse
from maxdet.solvers.exact.ascent.sweep import Square, sweep, sweep_in_turn, tasks_in_a_sweep
from maxdet.solvers.exact.inverses.choice import dense_bytes
from maxdet.solvers.exact.model import Model
from maxdet.solvers.exact.subproblem import Subproblem

_SWEEPS = 300
_INNER_ACCURACY = 0.003  # of the last sweep's change
_MOST_RELAXATION = 1.6
_FIRST_ROOM = 192  # members of one regression; it doubles when they nearly fill it
_WORTH_ORDERING = 1500
_BEYOND_THE_CACHE, _WEAK_PENALTY = 300, 0.02
_VARIABLES_PER_COLUMN = 80  # updating more than one column in so many at once slows convergence


class Ascent:
    def __init__(self, problem: Subproblem, warm: tuple[Model, Array] | None) -> None:
        model, self.widest = problem.model, int(np.diff(problem.bounds).max())
        self.given, self.order = problem, np.arange(model.pattern.n, dtype=np.int32)
        if self.widest >= _WORTH_ORDERING:
            self.order = cache_order(model)
            place = inverse_permutation(self.order)
            variables, scale = problem.variables[self.order], problem.scale[self.order]
            problem = problem._replace(variables=variables, scale=scale)
            if problem.screened.penalty.has_prior:
                problem = problem._replace(model=model.renumbered(place))
            if warm:
                x = np.append(warm[1][self.order], warm[1][len(place) :])
                warm = warm[0].renumbered(place), x
        self.problem, self.warm = problem, warm
        # Large sweeps wait for memory, so float32 halves them. A weak penalty needs float64.
        is_weak = model.weights[model.pattern.n :].min() < _WEAK_PENALTY
        is_single = self.widest >= _BEYOND_THE_CACHE and not is_weak
        wanted = min(max(4, 2 * thread_count()), 16, self.widest / _VARIABLES_PER_COLUMN)
        together = 2 ** int(math.log2(wanted)) if wanted >= 4 else 1
        self._set_up(np.float32 if is_single else np.float64, together)

    def _set_up(self, dtype: type, together: int) -> None:
        self.dtype, self.together, self.sweeps = dtype, together, 0
        self.squares: list[Square] = []
        self.relaxation, self.change = 1.0, 0.3
        inverse = whole_inverse(self.problem, *self.warm, dtype) if self.warm else None
        for s, weights in component_blocks(self.problem, dtype):
            n = len(s)
            w = next(inverse) if inverse else np.zeros((n, n), dtype)
            # Between S and the old W lies a W that is both feasible and definite.
            rows = spans(n, max(1, 4_000_000 // n))
            share = min(thread_map(partial(_feasible_share, s, weights, w), rows))
            list(thread_map(partial(_blend, s, w, share), rows))
            self.change = min(self.change, share)
            slopes = np.zeros((n, min(n, _FIRST_ROOM)))
            lists = slopes.astype(np.uint32), slopes
            fresh: Array = np.empty((together, n), dtype)
            self.squares.append(Square(s, weights, w, *lists, np.zeros(n, int), np.zeros(n), fresh))
        self.least_change = 1e-3 * self.change
        if self.warm and inverse and len(self.squares) == 1:
            model, x = self.warm
            _list_regressions(self.squares[0], *model.pattern.matrix(x))

    def prepare_to_resume(self, goal: float, has_failed: bool) -> bool:
        """Turn to sturdier arithmetic if the next `run` needs it. False if there is none."""
        is_single = self.dtype is np.float32
        if has_failed or (is_single and goal < 100 * np.finfo(np.float32).eps):
            needed = 2 * dense_bytes(self.problem) * is_single
            if needed > self.problem.room or not fits(needed):
                return False
            if has_failed and (is_single or self.together > 1):
                self._set_up(np.float64, 1)
                return True
            self.dtype = np.float64
        if has_failed or self.sweeps >= _SWEEPS:
            return False
        for k, old in enumerate(self.squares):
            self.squares[k] = old._replace(
                w=old.w.astype(self.dtype, copy=False), fresh=old.fresh.astype(self.dtype)
            )
        del old
        for k, (s, weights) in enumerate(component_blocks(self.problem, self.dtype)):
            np.fill_diagonal(s, 1.0)
            self.squares[k] = self.squares[k]._replace(s=s, weights=weights)
        return True

    def run(self, goal: float) -> tuple[Model, Array] | None:
        """Sweep until no column moves by more than `goal`. None if definiteness is lost."""
        moving, goal = list(range(len(self.squares))), min(goal, self.least_change)
        noise = 100 * np.finfo(self.dtype).eps
        while moving and self.sweeps < _SWEEPS:
            changes = np.array([self._sweep(k) for k in moving])
            before, self.change, self.sweeps = self.change, float(changes.max()), self.sweeps + 1
            if not math.isfinite(self.change):
                return None
            edges = sum(int(square.counts.sum()) for square in self.squares) // 2
            self.problem.report(self.sweeps, edges, self.change)
            if before <= self.change < noise:
                break
            if self.sweeps > 2 and (self.relaxation - 1) * before < self.change < before:
                self.relaxation = _best_relaxation(self.relaxation, self.change / before)
            moving = [k for k, change in zip(moving, changes, strict=True) if change > goal]
        found = self._estimate()
        # S makes room for the factor that is to judge the estimate. It is seldom needed again.
        self.squares = [own._replace(s=np.empty(0), weights=np.empty(0)) for own in self.squares]
        return found

    def _sweep(self, k: int) -> float:
        square, settings = self.squares[k], (_INNER_ACCURACY * self.change, self.relaxation)
        n, room = square.members.shape
        if room < n and square.counts.max() > 0.75 * room:
            more = (0, 0), (0, min(room, n - room))
            members, slopes = np.pad(square.members, more), np.pad(square.slopes, more)
            square = self.squares[k] = square._replace(members=members, slopes=slopes)
        if self.together > 1:
            work_together(lambda: partial(sweep, square, *settings), tasks_in_a_sweep(n), math.inf)
        else:
            done = 0
            while done < n:
                done = sweep_in_turn(square, *settings, done)
        return math.sqrt(square.changes.max())

    def _estimate(self) -> tuple[Model, Array] | None:
        diagonals, parts = [], []
        for square, first in zip(self.squares, self.problem.bounds.tolist(), strict=False):
            diagonal, *entries = _to_precision(square)
            diagonals.append(diagonal)
            parts.append(Pairs(*entries).shifted(first, first))
        rows, columns, values = Pairs.join(parts)
        rows, columns = self.order[rows], self.order[columns]
        edges = Pairs(np.minimum(rows, columns), np.maximum(rows, columns), values)
        diagonal = np.concatenate(diagonals)[inverse_permutation(self.order)]
        x = np.append(diagonal, edges.values)
        if not (np.isfinite(x).all() and diagonal.min() > 0):
            return None
        return self.given.model_on(edges), x


def _best_relaxation(present: float, rate: float) -> float:
    """Young's formula for successive over-relaxation, from the rate seen at the present factor."""
    plain_rate = min((rate + present - 1) ** 2 / (rate * present**2), 1.0)
    return min(2 / (1 + math.sqrt(1 - plain_rate)), present + 0.15, _MOST_RELAXATION)


@kernel
def _feasible_share(s: Array, weights: Array, w: Array, rows: tuple[int, int]) -> float:
    share = 1.0
    for i in range(rows[0], rows[1]):
        penalty, factor = (weights[i], 1.0) if len(weights) > 1 else (weights[0], weights[0, i])
        for j in range(i):
            if abs(w[i, j] - s[i, j]) * share > factor * penalty[j]:
                share = factor * penalty[j] / abs(w[i, j] - s[i, j])
    return share


@kernel
def _blend(s: Array, w: Array, share: float, rows: tuple[int, int]) -> None:
    for i in range(rows[0], rows[1]):
        for j in range(len(s)):
            w[i, j] = s[i, j] + share * (w[i, j] - s[i, j])
        w[i, i] = s[i, i] = 1.0


@kernel
def _list_regressions(square: Square, starts: Array, columns: Array, values: Array) -> None:
    for j in range(len(square.w)):
        for k in range(starts[j] + 1, starts[j + 1]):
            count = square.counts[j]
            if values[k] and count < square.members.shape[1]:
                square.members[j, count], square.slopes[j, count] = (
                    columns[k],
                    -values[k] / values[starts[j]],
                )
                square.counts[j] += 1


@kernel
def _to_precision(square: Square) -> tuple[Array, Array, Array, Array]:
    """The diagonal, and the pairs on whose sign both regressions agree."""
    w, members, slopes, counts = square.w, square.members, square.slopes, square.counts
    diagonal, room, count = np.ones(len(w)), counts.sum(), 0
    for i in range(len(w)):
        for k in range(counts[i]):
            diagonal[i] -= slopes[i, k] * w[i, members[i, k]]
        diagonal[i] = 1 / diagonal[i]
    rows, columns, values = np.empty(room, np.int32), np.empty(room, np.int32), np.empty(room)
    for i in range(len(w)):
        for k in range(counts[i]):
            j = members[i, k]
            for m in range(counts[j] if i < j else 0):
                if members[j, m] == i and slopes[i, k] * slopes[j, m] > 0:
                    rows[count], columns[count] = i, j
                    values[count] = -(slopes[i, k] * diagonal[i] + slopes[j, m] * diagonal[j]) / 2
                    count += 1
    return diagonal, rows[:count], columns[:count], values[:count]
