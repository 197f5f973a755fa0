"""All of W, for one component or a batch of small ones."""

import math
from collections.abc import Iterator
from functools import cached_property, partial

import numpy as np
from scipy.linalg import lapack

from maxdet.chordal.columns import Block
from maxdet.problem.pairs import Pairs
from maxdet.runtime import dense
from maxdet.runtime.fortran import matrix
from maxdet.runtime.inversion import invert_definite
from maxdet.runtime.jit import kernel, summing_kernel
from maxdet.runtime.threads import (
    WIDTH_WORTH_BLAS_THREADS,
    blas_threads,
    spans,
    thread_count,
    thread_map,
)
from maxdet.solvers.arrays import Doubles, Floats, Indices, Singles
from maxdet.solvers.conjugate_gradients import Operator
from maxdet.solvers.inverses.factoring import by_sparse_factor, sparse_inverter
from maxdet.solvers.inverses.inverse import Sieve
from maxdet.solvers.inverses.sparse_products import is_own
from maxdet.solvers.pattern.components import pairs_within
from maxdet.solvers.pattern.objective import Point
from maxdet.solvers.pattern.pattern import Pattern, Rows
from maxdet.solvers.pattern.subproblem import Subproblem
from maxdet.solvers.vectors import CHUNK, combine_panel

_SIFTED = 128  # columns at a time
# Past this size of X's diagonal, the Hessian's small eigenvalues would drown in float32.
_LARGEST_IN_FLOAT32 = 30.0
_NEGLIGIBLE = 1e-9  # products of smaller entries would be subnormal, and slow on some CPUs
_LONGEST_TASK = 1e9  # operations
_SECONDS_PER_OPERATION, _SECONDS_PER_ENTRY = 3e-10, 2e-8  # of a Hessian product, as measured
_TYPICAL_PRODUCTS = 300  # in a solve


class DenseInverter:
    """Component c holds the variables from bounds[c] to bounds[c + 1], as one square block."""

    has_cheap_logdet = True
    needs_whole_pattern = True
    blas_width = 1

    def __init__(self, pattern: Pattern, bounds: Indices) -> None:
        self.pattern, self.bounds = pattern, bounds
        sizes = np.diff(bounds)
        self.widest = int(sizes.max())
        self.offsets = np.concatenate([[0], np.cumsum(sizes**2)])
        self.first, self.width = np.repeat(bounds[:-1], sizes), np.repeat(sizes, sizes)
        self.line = np.repeat(self.offsets[:-1], sizes)  # where each variable's row begins
        self.line += (np.arange(pattern.n) - self.first) * self.width
        self.positions = self.positions_of(pattern.rows, pattern.columns)

    @classmethod
    def of(cls, problem: Subproblem, pattern: Pattern) -> "DenseInverter":
        return cls(pattern, problem.bounds)

    @staticmethod
    def seconds(problem: Subproblem, start: Point | None, to_beat: float) -> float:
        if not problem.has_room_for_all_of_w:
            return math.inf
        return _TYPICAL_PRODUCTS * problem.forecast.entries * _product_cost(problem.widest)

    def on(self, pattern: Pattern) -> "DenseInverter":
        return DenseInverter(pattern, self.bounds)

    def positions_of(self, rows: Indices, columns: Indices) -> Indices:
        return (self.line - self.first)[rows] + columns

    def invert(self, x: Doubles, accuracy: float) -> "DenseInverse | None":
        is_benign = x[: self.pattern.n].max() < _LARGEST_IN_FLOAT32
        blocks = np.zeros(self.offsets[-1])
        if is_benign and len(self.bounds) == 2:
            found = by_sparse_factor(self.pattern, x, blocks.reshape(self.widest, -1))
            if found:
                return DenseInverse(self, blocks, found.logdet, is_benign)
        blocks[self.positions] = x
        if self.widest >= WIDTH_WORTH_BLAS_THREADS:  # and so alone in its subproblem
            logdet = invert_definite(blocks, self.widest)
        else:
            logdet = _invert(blocks, self.bounds, self.offsets)
        return DenseInverse(self, blocks, logdet, is_benign) if math.isfinite(logdet) else None


def logdet_of(diagonal: Doubles, edges: Pairs) -> float:
    """Of a sparse symmetric matrix. NaN if it is not positive definite."""
    n = len(diagonal)
    if inverter := sparse_inverter(Pattern.of(n, edges)):
        inverse = inverter.invert(np.append(diagonal, edges.values), 0.0)
        return inverse.logdet if inverse else math.nan
    upper = np.diag(diagonal)
    upper[edges.rows, edges.columns] = edges.values
    factor, failure = lapack.dpotrf(upper.T, lower=True, overwrite_a=True, clean=False)
    return math.nan if failure else 2 * float(np.log(factor.diagonal()).sum())


def _product_cost(width: float) -> float:
    return _SECONDS_PER_OPERATION * width + _SECONDS_PER_ENTRY


class DenseInverse:
    error = error_outside = 0.0

    def __init__(
        self, inverter: DenseInverter, blocks: Doubles, logdet: float, is_benign: bool
    ) -> None:
        self.inverter, self.blocks, self.logdet = inverter, blocks, logdet
        self.is_benign = is_benign
        self.values = blocks[inverter.positions]
        self.product_cost = _product_cost(float(inverter.width[inverter.pattern.rows].mean()))

    @cached_property
    def _working(self) -> Floats:
        return _in_float32(self.blocks) if self.is_benign else self.blocks

    def hessian(self, support: Pattern, entries: Indices) -> Operator:
        inverter, w = self.inverter, self._working
        work = support.size * inverter.widest / 2
        pieces = spans(support.n, -(-support.n // max(thread_count(), int(work / _LONGEST_TASK))))

        def multiply(d: Doubles) -> Doubles:
            size = np.abs(d).max() or 1.0
            scaled = support.matrix((d / size).astype(w.dtype))
            out = np.empty(len(d))
            layout = inverter.line, inverter.first, inverter.width
            rows = partial(_hessian_rows, w, *layout, scaled, support.by_rows.values, out)
            list(thread_map(rows, pieces, work))
            return out * size

        return multiply

    def suspects(self, sieve: Sieve) -> Iterator[Pairs]:
        inverter, n = self.inverter, len(sieve.floor)
        if len(inverter.bounds) > 2 or n <= _SIFTED:
            rows, columns, _ = pairs_within(inverter.bounds)
            w = self.blocks[inverter.positions_of(rows, columns)]
            yield Pairs(rows, columns, w).take(np.abs(w) > sieve.floor[rows] * sieve.floor[columns])
            return
        sift = sieve.in_order(np.arange(n), np.ones(n, bool))

        def strip(span: tuple[int, int]) -> Pairs:
            columns = self.blocks.reshape(n, n)[:, slice(*span)].copy()
            return sift(Block(columns, np.arange(*span), span[0], n))

        with blas_threads(1):
            yield from thread_map(strip, spans(n, _SIFTED), work=4 * n**2)


@kernel
def _invert(blocks: Doubles, bounds: Indices, offsets: Indices) -> float:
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
def _in_float32(values: Doubles) -> Singles:
    out = np.empty(len(values), np.float32)
    for k in range(len(values)):
        out[k] = values[k] if abs(values[k]) > _NEGLIGIBLE else 0.0
    return out


@summing_kernel
def _hessian_rows(
    w: Floats,
    line: Indices,
    first: Indices,
    width: Indices,
    d: Rows,
    places: Indices,
    out: Doubles,
    span: tuple[int, int],
) -> None:
    start = span[0]
    while start < span[1]:
        base, size = first[start], width[start]
        count = min(CHUNK, span[1] - start, base + size - start)
        # W's rows, transposed, so that each entry of D multiplies one short vector.
        panel, product = np.zeros((size, CHUNK), w.dtype), np.empty((CHUNK, size), w.dtype)
        for r in range(count):
            source = w[line[start + r] :]
            for k in range(size):
                panel[k, r] = source[k]
        for k in range(size):
            own = slice(d.starts[base + k], d.starts[base + k + 1])
            combine_panel(panel, d.columns[own], base, d.values[own], product[:, k])
        for i in range(start, start + count):
            left = product[i - start]
            for e in range(d.starts[i], d.starts[i + 1]):
                if is_own(i, d.columns[e]):
                    right = w[line[d.columns[e]] :]
                    total = w.dtype.type(0)
                    for k in range(size):
                        total += left[k] * right[k]
                    out[places[e]] = total
        start += count
