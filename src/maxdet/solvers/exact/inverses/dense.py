"""All of W, for one component or a batch of small ones."""

import math
from collections.abc import Iterator
from functools import cached_property, partial

import numpy as np

from maxdet.chordal.columns import Block
from maxdet.problem.pairs import Pairs
from maxdet.runtime import dense
from maxdet.runtime.fortran import matrix
from maxdet.runtime.jit import Array, kernel, summing_kernel
from maxdet.runtime.team import interruptibly
from maxdet.runtime.threads import blas_threads, spans, thread_count, thread_map
from maxdet.solvers.conjugate_gradients import Operator
from maxdet.solvers.exact.inverses.panel import PANEL, combine_rows
from maxdet.solvers.exact.inverses.pattern import Pattern, Rows
from maxdet.solvers.exact.inverses.sandwich import is_own
from maxdet.solvers.exact.inverses.sieve import Sieve
from maxdet.solvers.exact.inverses.whole_inverse import by_sparse_factor

_SIFTED = 128  # columns at a time
_BATCH_VALUES = 2_000_000
# Past this size of X's diagonal, the Hessian's small eigenvalues would drown in float32.
_LARGEST_IN_FLOAT32 = 30.0


class DenseInverter:
    """Component c holds the variables from bounds[c] to bounds[c + 1], as one square block."""

    cheap_logdet = True

    def __init__(self, pattern: Pattern, bounds: Array) -> None:
        self.pattern, self.bounds = pattern, bounds
        sizes = np.diff(bounds)
        self.widest = int(sizes.max())
        self.offsets = np.concatenate([[0], np.cumsum(sizes**2)])
        self.first, self.width = np.repeat(bounds[:-1], sizes), np.repeat(sizes, sizes)
        # Entry (i, j) lies at line[i] + j - first[i].
        self.line = np.repeat(self.offsets[:-1], sizes)
        self.line += (np.arange(pattern.n) - self.first) * self.width
        self.positions = (self.line - self.first)[pattern.rows] + pattern.columns

    @property
    def mirrored(self) -> Array:
        """The positions of the pattern's entries below the diagonal."""
        return (self.line - self.first)[self.pattern.columns] + self.pattern.rows

    def pairs_at(self, positions: Array) -> Pairs:
        """The rows and columns at these positions, which become the values."""
        rows = np.searchsorted(self.line, positions, side="right") - 1
        columns = positions - self.line[rows] + self.first[rows]
        return Pairs(rows.astype(np.int32), columns.astype(np.int32), positions)

    def invert(self, x: Array, accuracy: float) -> "DenseInverse | None":
        benign = x[: self.pattern.n].max() < _LARGEST_IN_FLOAT32
        blocks = np.zeros(self.offsets[-1])
        if benign and len(self.bounds) == 2:
            found = by_sparse_factor(self.pattern, x, blocks.reshape(self.widest, -1))
            if found:
                return DenseInverse(self, blocks, found.logdet, benign)
        blocks[self.positions] = x
        logdet = interruptibly(partial(_invert, blocks, self.bounds, self.offsets), self.widest**3)
        if not math.isfinite(logdet):
            return None
        return DenseInverse(self, blocks, logdet, benign)


class DenseInverse:
    error = error_outside = 0.0

    def __init__(self, inverter: DenseInverter, blocks: Array, logdet: float, benign: bool) -> None:
        self.inverter, self.blocks, self.logdet, self.benign = inverter, blocks, logdet, benign
        self.values = blocks[inverter.positions]
        self.product_cost = 3e-10 * float(inverter.width[inverter.pattern.rows].mean()) + 2e-8

    @cached_property
    def _working(self) -> Array:
        if not self.benign:
            return self.blocks
        # Products of tiny entries would be subnormal, which some CPUs handle very slowly.
        return _single(self.blocks, 1e-9)

    def sandwich(self, support: Pattern, entries: Array) -> Operator:
        inverter, w = self.inverter, self._working
        work = support.size * float(inverter.width.max()) / 2
        pieces = spans(support.n, -(-support.n // max(thread_count(), int(work / 1e9))))

        def multiply(d: Array) -> Array:
            size = np.abs(d).max() or 1.0
            scaled, out = support.matrix((d / size).astype(w.dtype)), np.empty(len(d))
            layout = inverter.line, inverter.first, inverter.width
            rows = partial(_sandwich, w, *layout, scaled, support.by_rows.values, out)
            list(thread_map(rows, pieces, work))
            return out * size

        return multiply

    def suspects(self, sieve: Sieve) -> Iterator[Pairs]:
        inverter, floor = self.inverter, sieve.floor
        if len(inverter.bounds) == 2 and (n := len(floor)) > _SIFTED:
            w, sift = self.blocks.reshape(n, n), sieve.in_order(np.arange(n), np.ones(n, bool))

            def strip(span: tuple[int, int]) -> Pairs:
                return sift(Block(w[:, slice(*span)].copy(), np.arange(*span), span[0], n))

            with blas_threads(1):
                yield from thread_map(strip, spans(n, _SIFTED), work=4 * n**2)
            return
        for span in spans(inverter.pattern.n, _BATCH_VALUES // inverter.width.max()):
            room = int(inverter.width[slice(*span)].sum())
            found = Pairs(np.empty(room, np.int32), np.empty(room, np.int32), np.empty(room))
            count = _large(
                self.blocks, inverter.line, inverter.first, inverter.width, floor, span, *found
            )
            yield found.take(slice(count))


@kernel
def _invert(blocks: Array, bounds: Array, offsets: Array) -> float:
    logdet = 0.0
    for c in range(len(bounds) - 1):
        size = bounds[c + 1] - bounds[c]
        block = matrix(blocks, offsets[c], size, size)
        logdet += dense.factor(block)
        if math.isnan(logdet):
            break
        dense.invert_factored(block)
    return logdet


@kernel
def _single(values: Array, least: float) -> Array:
    out = np.empty(len(values), np.float32)
    for k in range(len(values)):
        out[k] = values[k] if abs(values[k]) > least else 0.0
    return out


@summing_kernel
def _sandwich(
    w: Array,
    line: Array,
    first: Array,
    width: Array,
    d: Rows,
    places: Array,
    out: Array,
    span: tuple[int, int],
) -> None:
    start = span[0]
    while start < span[1]:
        base, size = first[start], width[start]
        count = min(PANEL, span[1] - start, base + size - start)
        # W's rows, transposed, so that each entry of D multiplies one short vector.
        panel, product = np.zeros((size, PANEL), w.dtype), np.empty((PANEL, size), w.dtype)
        for r in range(count):
            source = w[line[start + r] :]
            for k in range(size):
                panel[k, r] = source[k]
        for k in range(size):
            own = slice(d.starts[base + k], d.starts[base + k + 1])
            combine_rows(panel, d.columns[own], base, d.values[own], product[:, k])
        for i in range(start, start + count):
            left = product[i - start]
            for e in range(d.starts[i], d.starts[i + 1]):
                if is_own(i, d.columns[e]):
                    right, total = w[line[d.columns[e]] :], w.dtype.type(0)
                    for k in range(size):
                        total += left[k] * right[k]
                    out[places[e]] = total
        start += count


@kernel
def _large(
    w: Array,
    line: Array,
    first: Array,
    width: Array,
    floor: Array,
    span: tuple[int, int],
    rows: Array,
    columns: Array,
    values: Array,
) -> int:
    count = 0
    for i in range(span[0], span[1]):
        for j in range(i + 1, first[i] + width[i]):
            value = w[line[i] + j - first[i]]
            if abs(value) > floor[i] * floor[j]:
                rows[count], columns[count], values[count] = i, j, value
                count += 1
    return count
