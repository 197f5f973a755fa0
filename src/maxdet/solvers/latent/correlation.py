"""The correlation matrix as the latent solver uses it: in products, and less a low-rank part.

It is held as the smaller of two arrays: the samples, or the matrix itself. A penalty on the
diagonal counts in each variable's scale, but is no part of this matrix, since it does not touch L.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from maxdet.problem.pairs import Pairs
from maxdet.problem.penalty import Penalty
from maxdet.problem.problem import Covariance
from maxdet.problem.samples import Samples
from maxdet.runtime.threads import spans
from maxdet.screening.cut import Cut
from maxdet.screening.options import Options
from maxdet.screening.passes.tile import FLOAT_WIDTH, Panel, prepare, screen_tile
from maxdet.solvers.arrays import Doubles, Indices, Singles

_BLOCK_VALUES = 250_000  # which stay in the cache
_EPSILON = float(np.finfo(np.float32).eps)


def row_products(table: Doubles, rows: Indices, columns: Indices) -> Doubles:
    """The entries of `table` times its transpose at some pairs."""
    products = np.empty(len(rows))
    for span in spans(len(rows), _BLOCK_VALUES // (4 * table.shape[1] + 1) + 1):
        own = slice(*span)
        ends = table.take(rows[own], axis=0), table.take(columns[own], axis=0)
        np.einsum("ik,ik->i", *ends, out=products[own])
    return products


@dataclass(frozen=True, eq=False)
class Whole:
    matrix: Doubles
    scale: Doubles  # 1 / standard deviation

    def times(self, vectors: Doubles) -> Doubles:
        """Here and elsewhere in this folder, a block of vectors has one a row."""
        return vectors @ self.matrix

    def entries(self, rows: Indices, columns: Indices) -> Doubles:
        return self.matrix[rows, columns]

    def rough_block(self, rows: Indices, columns: Indices) -> Singles:
        return self.matrix[np.ix_(rows, columns)].astype(np.float32)

    @property
    def rough_error(self) -> float:
        return _EPSILON

    def deflated_above(
        self, factors: Doubles, penalty: Penalty, share: float, options: Options
    ) -> Iterator[Pairs]:
        """The pairs at which C - F Fᵀ exceeds this share of the penalty, with its entries."""
        n = len(self.scale)
        for start, stop in spans(n, _BLOCK_VALUES // n + 1):
            strip = self.matrix[start:stop, start:] - factors[start:stop] @ factors[start:].T
            levels = np.outer(share * penalty.level * self.scale[start:stop], self.scale[start:])
            if penalty.relative is not None:
                levels *= penalty.relative[start:stop, start:]
            rows, columns = (k.astype(np.int32) for k in np.nonzero(np.abs(strip) > levels))
            found = Pairs(rows, columns, strip[rows, columns])
            yield found.take(rows < columns).shifted(start, start)


@dataclass(frozen=True, eq=False)
class Root:
    """C = Z Zᵀ, where Z has a row for each variable and a column for each sample."""

    z: Doubles
    scale: Doubles

    def times(self, vectors: Doubles) -> Doubles:
        return (vectors @ self.z) @ self.z.T

    def entries(self, rows: Indices, columns: Indices) -> Doubles:
        return row_products(self.z, rows, columns)

    @cached_property
    def _single(self) -> Singles:
        return self.z.astype(np.float32)

    def rough_block(self, rows: Indices, columns: Indices) -> Singles:
        return self._single[rows] @ self._single[columns].T

    @property
    def rough_error(self) -> float:
        return (self.z.shape[1] + 2) * _EPSILON

    def deflated_above(
        self, factors: Doubles, penalty: Penalty, share: float, options: Options
    ) -> Iterator[Pairs]:
        """C - F Fᵀ is the covariance between the variables [Z, F] and the variables [Z, -F].

        So screening finds its large entries, if the second set is numbered after the first.
        """
        n = len(self.scale)

        def panel(span: tuple[int, int], sign: float, start: int) -> Panel:
            own = slice(*span)
            data = np.hstack([self.z[own], sign * factors[own]])
            data *= np.sqrt(data.shape[1]) / self.scale[own, None]
            variances = np.einsum("ik,ik->i", data, data) / data.shape[1]
            samples = Samples(data.T, np.zeros(len(data)), variances, False, assume_centered=True)
            return prepare(start, samples, options.kernel, n)

        tiles = spans(n, FLOAT_WIDTH)
        cut = Cut(share * penalty.level, penalty.relative)
        lefts = []
        for columns in tiles:
            lefts.append(panel(columns, 1.0, columns[0]))
            right = panel(columns, -1.0, n + columns[0])
            for rows, left in zip(tiles, lefts, strict=False):
                tile = screen_tile(left, right, cut.within(slice(*rows), slice(*columns)))
                found = tile.pairs.shifted(0, -n)
                yield found.take(found.rows < found.columns).scaled(self.scale)


Correlation = Whole | Root


def has_root(covariance: Covariance) -> bool:
    if not isinstance(covariance, Samples) or covariance.is_mapped:
        return False
    return covariance.n_samples < covariance.n


def correlation_of(covariance: Covariance) -> Correlation:
    variables, scale = np.arange(covariance.n), 1 / np.sqrt(covariance.variances)
    shares = covariance.plain_variances / covariance.variances
    if isinstance(covariance, Samples) and has_root(covariance):
        z = covariance.units(variables, 0, covariance.n_samples)
        z *= np.sqrt(shares)[:, None]
        return Root(z, scale)
    matrix = covariance.correlations(variables).astype(np.float64, copy=False)
    np.fill_diagonal(matrix, shares)
    return Whole(matrix, scale)
