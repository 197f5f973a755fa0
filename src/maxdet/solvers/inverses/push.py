"""W without a factorisation, for large and weakly coupled components."""

import math
from collections.abc import Iterator
from functools import cached_property, partial

import numpy as np

from maxdet.problem.pairs import Pairs
from maxdet.runtime.jit import kernel
from maxdet.runtime.memory import fits
from maxdet.runtime.threads import spans, thread_count, thread_map
from maxdet.solvers.arrays import Doubles, Indices
from maxdet.solvers.conjugate_gradients import Operator
from maxdet.solvers.inverses.chordal import ChordalInverter
from maxdet.solvers.inverses.inverse import Sieve
from maxdet.solvers.inverses.sparse_columns import corrected_entries, inverse_norm, push_columns
from maxdet.solvers.inverses.sparse_products import congruence
from maxdet.solvers.pattern.objective import Point
from maxdet.solvers.pattern.pattern import Pattern, Rows
from maxdet.solvers.pattern.start import first_guess
from maxdet.solvers.pattern.subproblem import Subproblem
from maxdet.solvers.stepping import Stalled

# Residuals below a *drop* are not pushed on.
_LOOSEST_DROP = 3e-3
_HESSIAN_DROP = 3e-3  # leaves the Hessian within a few per cent, which costs no Newton step
_FINAL_DROP = 1e-5  # about that of a solve's last step
_LOGDET_DROP = 1e-6
_FIRST_RESIDUAL = 10.0  # ‖r‖₂ / drop, until it has been seen
_PROBED_COLUMNS = 64
_MOST_WORK = 300_000  # multiply-adds per column: past this W does not decay to speak of
_OVERRUN = 4  # times that, for a solve that is under way
_SECONDS_PER_PUSH = 2e-8  # of a whole solve, for each multiply-add of its last evaluation
_SECONDS_PER_COLUMN = 1e-5
_BYTES_PER_ENTRY = 20
_FEWEST_COLUMNS, _MOST_COLUMNS = 256, 4000  # in one thread's task
_TASKS_PER_THREAD = 4
_BATCH_VALUES = 4_000_000


def _nonzero_rows(pattern: Pattern, x: Doubles) -> Rows:
    entries = np.flatnonzero((x != 0) | (np.arange(len(x)) < pattern.n))
    return pattern.take(entries).matrix(x[entries])


class PushInverter:
    has_cheap_logdet = False
    needs_whole_pattern = True
    blas_width = 1

    def __init__(self, problem: Subproblem, pattern: Pattern) -> None:
        self.problem, self.pattern = problem, pattern
        share = pattern.n // (_TASKS_PER_THREAD * thread_count())
        self.pieces = spans(pattern.n, max(_FEWEST_COLUMNS, min(share, _MOST_COLUMNS)))
        self.residual_per_drop = _FIRST_RESIDUAL

    @classmethod
    def of(cls, problem: Subproblem, pattern: Pattern) -> "PushInverter":
        return cls(problem, pattern)

    @staticmethod
    def seconds(problem: Subproblem, start: Point | None, to_beat: float) -> float:
        """From the work of a few columns."""
        objective, x = start or first_guess(problem)
        rows = _nonzero_rows(objective.pattern, x)
        affordable = min(to_beat / (problem.n * _SECONDS_PER_PUSH), _MOST_WORK)
        least = np.square(np.diff(rows.starts)).mean()  # a column pushes from each neighbour
        if least > affordable or not math.isfinite(inverse_norm(rows)):
            return math.inf
        variables = np.linspace(0, problem.n - 1, _PROBED_COLUMNS).astype(np.int64)
        budget = int(affordable * _PROBED_COLUMNS)
        if (work := push_columns(rows, variables, _FINAL_DROP, False, budget)[-1]) > budget:
            return math.inf
        return problem.n * (_SECONDS_PER_PUSH * work / _PROBED_COLUMNS + _SECONDS_PER_COLUMN)

    def on(self, pattern: Pattern) -> "PushInverter":
        return PushInverter(self.problem, pattern)

    def invert(self, x: Doubles, accuracy: float) -> "PushInverse | None":
        rows = _nonzero_rows(self.pattern, x)
        if not math.isfinite(norm := inverse_norm(rows)):
            return None
        drop = min(_LOOSEST_DROP, math.sqrt(accuracy / norm) / self.residual_per_drop)
        inverse = PushInverse(self, x, rows, norm, drop)
        self.residual_per_drop = max(1.0, math.sqrt(inverse.error / norm) / drop)
        return inverse

    def push(self, x: Rows, drop: float, trailing: bool) -> Iterator[tuple[Rows, Doubles]]:
        def piece(span: tuple[int, int]) -> tuple[Rows, Doubles]:
            budget = _OVERRUN * _MOST_WORK * (span[1] - span[0])
            *rows, pivots, work = push_columns(x, np.arange(*span), drop, trailing, budget)
            if work > budget or not fits(_BYTES_PER_ENTRY * len(rows[1]) * len(self.pieces)):
                raise Stalled("the inverse does not decay")
            return Rows(*rows), pivots

        return thread_map(piece, self.pieces)


class PushInverse:
    product_cost = 0.0  # so cheap that no preconditioner but the diagonal pays

    def __init__(
        self, inverter: PushInverter, x: Doubles, rows: Rows, norm: float, drop: float
    ) -> None:
        self.inverter, self.x, self.rows = inverter, x, rows
        pieces = (w for w, _ in inverter.push(rows, drop, False))
        starts, columns, values = zip(*pieces, strict=True)
        lengths = np.concatenate([[0], *map(np.diff, starts)])
        self.w = Rows(np.cumsum(lengths), np.concatenate(columns), np.concatenate(values))
        del columns, values
        self.values = np.empty(inverter.pattern.size)
        fill = partial(corrected_entries, rows, self.w, inverter.pattern.by_rows, self.values)
        square, largest = np.max(list(thread_map(fill, inverter.pieces)), axis=0)
        self.error, self.error_outside = float(norm * square), float(norm * largest)

    @cached_property
    def logdet(self) -> float:
        # det X is the product over j of det X[j:, j:] / det X[j + 1 :, j + 1 :].
        try:
            pieces = self.inverter.push(self.rows, _LOGDET_DROP, True)
            return -sum(float(np.log(pivots).sum()) for _, pivots in pieces)
        except Stalled:  # a result has a log det even if this way had to give up
            used = np.flatnonzero(self.x)
            inverter = ChordalInverter.of(self.inverter.problem, self.inverter.pattern.take(used))
            inverse = inverter.invert(self.x[used], 0.0)
            return inverse.logdet if inverse else math.nan

    @cached_property
    def _cut(self) -> Rows:
        kept = np.abs(self.w.values) > _HESSIAN_DROP
        starts = np.concatenate([[0], np.cumsum(np.add.reduceat(kept, self.w.starts[:-1]))])
        return Rows(starts, self.w.columns[kept], self.w.values[kept])

    def hessian(self, support: Pattern, entries: Indices) -> Operator:
        return congruence(self._cut, support)

    def suspects(self, sieve: Sieve) -> Iterator[Pairs]:
        n = len(sieve.floor)
        for span in spans(n, _BATCH_VALUES * n // len(self.w.values)):
            room = self.w.starts[span[1]] - self.w.starts[span[0]]
            found = Pairs(np.empty(room, np.int32), np.empty(room, np.int32), np.empty(room))
            yield found.take(slice(_large(self.w, sieve.floor, span, *found)))


@kernel
def _large(
    w: Rows, floor: Doubles, span: tuple[int, int], rows: Indices, columns: Indices, values: Doubles
) -> int:
    count = 0
    for i in range(span[0], span[1]):
        for k in range(w.starts[i], w.starts[i + 1]):
            j = w.columns[k]
            if i < j and abs(w.values[k]) > floor[i] * floor[j]:
                rows[count], columns[count], values[count] = i, j, w.values[k]
                count += 1
    return count
