"""The dominant end of W's spectrum, which is the smallest end of X's.

W is close to U Uᵀ there, for a table U of *loadings* that is a whole number of vectors wide.
"""

import numpy as np
from scipy import linalg

from maxdet.runtime.jit import lean_kernel, summing_kernel
from maxdet.runtime.memory import aligned
from maxdet.runtime.threads import spans, thread_map
from maxdet.solvers.arrays import Doubles, Indices, Singles
from maxdet.solvers.inverses.chordal import ChordalInverse
from maxdet.solvers.pattern.pattern import Pattern, Rows
from maxdet.solvers.vectors import LANES, add_run, dot_runs

# A smooth field has an eigenvalue for each of its patches, and so a large one needs more loadings.
_RANK, _MOST_RANK = 16, 64
_DOMINANT = 6.0  # the rank doubles while the least eigenvalue found is above this
_BAND = 2600  # rows for one task, whose table stays in the cache
_LANCZOS_STEPS = 20
_NOISE = 0.3  # beside the last leading eigenvector, lest Lanczos miss a new one
_EXHAUSTED = 1e-12
_NEGLIGIBLE = 1e-6  # products of smaller loadings would be subnormal, and slow


class DominantSpace:
    """Follows W's leading eigenvectors from one iterate to the next, by subspace iteration."""

    def __init__(self, n: int) -> None:
        self.rng = np.random.default_rng(0)
        self.basis = self.rng.standard_normal((n, min(_RANK, n)), np.float32)
        self.is_new = True

    def loadings(self, inverse: ChordalInverse) -> Singles:
        """U, as in Nyström's approximation: W - U Uᵀ stays definite however rough the basis."""
        if self.is_new:
            self.basis = inverse.times(self.basis)
            self.is_new = False
        basis = _orthonormal(self.basis)
        image = inverse.times(basis)
        values, vectors = np.linalg.eigh(basis.T @ image)
        self.basis = image @ vectors
        n, rank = image.shape
        loadings = aligned((n, -(-rank // LANES) * LANES), np.float32, np.zeros)
        scales = np.sqrt(np.maximum(values - 1, 0)) / np.maximum(values, 1)
        np.multiply(self.basis, scales, out=loadings[:, :rank])
        loadings *= np.abs(loadings) > _NEGLIGIBLE
        if values[0] > _DOMINANT and 2 * rank <= min(_MOST_RANK, n):
            more = inverse.times(self.rng.standard_normal((n, rank), np.float32))
            self.basis = np.hstack([more, self.basis])
        return loadings

    def least_eigenvalue(self, x: Rows) -> float:
        """Of a matrix near the last iterate, roughly and from above."""
        n = len(self.basis)
        leading = self.basis[:, -1] / np.linalg.norm(self.basis[:, -1])
        start = leading + np.random.default_rng(0).standard_normal(n) * (_NOISE / n**0.5)
        diagonal, beside = _lanczos(x, start / np.sqrt(np.square(start).sum()), _LANCZOS_STEPS)
        return float(linalg.eigvalsh_tridiagonal(diagonal, beside[:-1])[0])


def _orthonormal(columns: Singles) -> Singles:
    """From their products, which is far quicker than reflections."""
    doubles = columns.astype(np.float64)
    values, vectors = np.linalg.eigh(doubles.T @ doubles)
    scales = np.maximum(values, _EXHAUSTED * values[-1]) ** -0.5
    return np.asarray(doubles @ (vectors * scales), np.float32)


def dominant_product(pattern: Pattern, loadings: Singles, step: Singles) -> Singles:
    """U Uᵀ D U Uᵀ on a pattern that is sorted by rows: the dominant part's share of W D W."""
    n, rank = loadings.shape
    bands = spans(n, _BAND)
    product = np.empty(pattern.size, np.float32)

    def within(band: tuple[int, int]) -> Singles:
        image = aligned((band[1] - band[0], rank), np.float32, np.zeros)
        for entries in _entries_in(pattern, band):
            _upper_times(pattern.rows, pattern.columns, entries, band[0], step, loadings, image)
        return loadings[slice(*band)].T @ image

    def spread(band: tuple[int, int]) -> None:
        left = loadings[slice(*band)] @ core
        for entries in _entries_in(pattern, band):
            _products(pattern.rows, pattern.columns, entries, band[0], left, loadings, product)

    half = np.sum(list(thread_map(within, bands, pattern.size * rank)), axis=0)
    core = half + half.T
    list(thread_map(spread, bands, pattern.size * rank))
    return product


def dominant_part(pattern: Pattern, loadings: Singles) -> Singles:
    """U Uᵀ on the pattern."""
    values = np.empty(pattern.size, np.float32)
    _products(pattern.rows, pattern.columns, (0, pattern.size), 0, loadings, loadings, values)
    return values


def _entries_in(pattern: Pattern, band: tuple[int, int]) -> list[tuple[int, int]]:
    """The spans of these rows' diagonal entries, and of their pairs."""
    rows = pattern.rows[pattern.n :]
    start, stop = pattern.n + np.searchsorted(rows, np.array(band, rows.dtype))
    return [band, (int(start), int(stop))]


@lean_kernel
def _upper_times(
    rows: Indices,
    columns: Indices,
    entries: tuple[int, int],
    first: int,
    values: Singles,
    table: Singles,
    out: Singles,
) -> None:
    """`out` begins at the row `first`."""
    rank = table.shape[1]
    for k in range(np.uint64(entries[0]), np.uint64(entries[1])):
        share = values[k] / 2 if rows[k] == columns[k] else values[k]
        add_run(share, table, columns[k] * rank, out, (rows[k] - first) * rank, rank // LANES)


@lean_kernel
def _products(
    rows: Indices,
    columns: Indices,
    entries: tuple[int, int],
    first: int,
    left: Singles,
    right: Singles,
    out: Singles,
) -> None:
    """`left` begins at the row `first`."""
    rank = left.shape[1]
    for k in range(np.uint64(entries[0]), np.uint64(entries[1])):
        out[k] = dot_runs(left, (rows[k] - first) * rank, right, columns[k] * rank, rank // LANES)


@summing_kernel
def _lanczos(matrix: Rows, q: Doubles, steps: int) -> tuple[Doubles, Doubles]:
    diagonal, beside = np.zeros(steps), np.zeros(steps)
    before = np.zeros(len(q))
    for step in range(steps):
        own = square = 0.0
        for i in range(len(q)):
            total = -beside[step - 1] * before[i]
            for k in range(np.uint64(matrix.starts[i]), np.uint64(matrix.starts[i + 1])):
                total += matrix.values[k] * q[matrix.columns[k]]
            before[i] = total
            own += total * q[i]
        for i in range(len(q)):
            before[i] -= own * q[i]
            square += before[i] ** 2
        diagonal[step], beside[step] = own, square**0.5
        if square < _EXHAUSTED:
            break
        for i in range(len(q)):
            q[i], before[i] = before[i] / beside[step], q[i]
    return diagonal[: step + 1], beside[: step + 1]
