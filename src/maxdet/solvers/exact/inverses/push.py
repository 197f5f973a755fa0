"""W without a factorisation, for large and weakly coupled components."""

import math
from collections.abc import Iterator
from functools import cached_property, partial

import numpy as np

from maxdet.problem.pairs import Pairs
from maxdet.runtime.jit import Array, kernel
from maxdet.runtime.memory import fits
from maxdet.runtime.threads import spans, thread_count, thread_map
from maxdet.solvers.conjugate_gradients import Operator
from maxdet.solvers.exact.inverses.inverse import InverterExhausted
from maxdet.solvers.exact.inverses.pattern import Pattern, Rows
from maxdet.solvers.exact.inverses.pushing import corrected_entries, inverse_norm, push_columns
from maxdet.solvers.exact.inverses.sandwich import sparse_sandwich
from maxdet.solvers.exact.inverses.sieve import Sieve

_LOOSEST_DROP = 3e-3
_HESSIAN_DROP = 3e-3  # leaves the Hessian within a few per cent, which costs no Newton step
_LOGDET_DROP = 1e-6
_PROBED_COLUMNS = 64
_MOST_WORK = 300_000  # multiply-adds per column: past this W does not decay to speak of
_BATCH_VALUES = 4_000_000


def _nonzero_rows(pattern: Pattern, x: Array) -> Rows:
    entries = np.flatnonzero((x != 0) | (np.arange(len(x)) < pattern.n))
    return pattern.take(entries).matrix(x[entries])


def probe(pattern: Pattern, x: Array, drop: float, most: float) -> float:
    """Multiply-adds per column, from a few columns; infinity if more than `most`."""
    rows = _nonzero_rows(pattern, x)
    if not math.isfinite(inverse_norm(rows)):
        return math.inf
    variables = np.linspace(0, pattern.n - 1, _PROBED_COLUMNS).astype(np.int64)
    budget = int(min(most, _MOST_WORK) * len(variables))
    work = push_columns(rows, variables, drop, False, budget)[-1]
    return work / len(variables) if work <= budget else math.inf


class PushInverter:
    cheap_logdet = False
    widest = 1

    def __init__(self, pattern: Pattern) -> None:
        self.pattern = pattern
        self.pieces = spans(pattern.n, max(256, min(pattern.n // (4 * thread_count()), 4000)))
        self.residual_per_drop = 10.0  # ‖r‖₂ / drop, as last seen

    def invert(self, x: Array, accuracy: float) -> "PushInverse | None":
        rows = _nonzero_rows(self.pattern, x)
        if not math.isfinite(norm := inverse_norm(rows)):
            return None
        drop = min(_LOOSEST_DROP, math.sqrt(accuracy / norm) / self.residual_per_drop)
        inverse = PushInverse(self, rows, norm, drop)
        self.residual_per_drop = max(1.0, math.sqrt(inverse.error / norm) / drop)
        return inverse

    def push(self, x: Rows, drop: float, trailing: bool) -> Iterator[tuple[Rows, Array]]:
        def piece(span: tuple[int, int]) -> tuple[Rows, Array]:
            budget = 4 * _MOST_WORK * (span[1] - span[0])
            *rows, pivots, work = push_columns(x, np.arange(*span), drop, trailing, budget)
            if work > budget or not fits(40.0 * len(rows[1]) * len(self.pieces) / 2):
                raise InverterExhausted("the inverse does not decay")
            return Rows(*rows), pivots

        return thread_map(piece, self.pieces)


class PushInverse:
    def __init__(self, inverter: PushInverter, x: Rows, norm: float, drop: float) -> None:
        self.inverter, self.x = inverter, x
        starts, columns, values = zip(*(w for w, _ in inverter.push(x, drop, False)), strict=True)
        lengths = np.concatenate([[0], *map(np.diff, starts)])
        self.w = Rows(np.cumsum(lengths), np.concatenate(columns), np.concatenate(values))
        del columns, values
        self.values = np.empty(inverter.pattern.size)
        fill = partial(corrected_entries, x, self.w, inverter.pattern.by_rows, self.values)
        square, largest = np.max(list(thread_map(fill, inverter.pieces)), axis=0)
        self.error, self.error_outside = float(norm * square), float(norm * largest)
        self.product_cost = 0.0  # so cheap that no preconditioner but the diagonal pays

    @cached_property
    def logdet(self) -> float:
        # det X is the product over j of det X[j:, j:] / det X[j + 1 :, j + 1 :].
        pieces = self.inverter.push(self.x, _LOGDET_DROP, True)
        return -sum(float(np.log(pivots).sum()) for _, pivots in pieces)

    @cached_property
    def _cut(self) -> Rows:
        kept = np.abs(self.w.values) > _HESSIAN_DROP
        starts = np.concatenate([[0], np.cumsum(np.add.reduceat(kept, self.w.starts[:-1]))])
        return Rows(starts, self.w.columns[kept], self.w.values[kept])

    def sandwich(self, support: Pattern, entries: Array) -> Operator:
        return sparse_sandwich(self._cut, support)

    def suspects(self, sieve: Sieve) -> Iterator[Pairs]:
        floor, n = sieve.floor, len(sieve.floor)
        for span in spans(n, _BATCH_VALUES * n // len(self.w.values)):
            room = self.w.starts[span[1]] - self.w.starts[span[0]]
            found = Pairs(np.empty(room, np.int32), np.empty(room, np.int32), np.empty(room))
            yield found.take(slice(_large(self.w, floor, span, *found)))


@kernel
def _large(
    w: Rows, floor: Array, span: tuple[int, int], rows: Array, columns: Array, values: Array
) -> int:
    count = 0
    for i in range(span[0], span[1]):
        for k in range(w.starts[i], w.starts[i + 1]):
            j = w.columns[k]
            if i < j and abs(w.values[k]) > floor[i] * floor[j]:
                rows[count], columns[count], values[count] = i, j, w.values[k]
                count += 1
    return count
