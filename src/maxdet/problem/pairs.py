"""The off-diagonal part of a sparse symmetric matrix, each pair once."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from maxdet.runtime.jit import Array


class Pairs(NamedTuple):
    """Entries above the diagonal: ``rows[k] < columns[k]``."""

    rows: Array
    columns: Array
    values: Array

    @classmethod
    def of(cls, matrix: Array | sparse.sparray) -> "Pairs":
        """The stored entries of a sparse matrix that lie above its diagonal."""
        entries = sparse.coo_array(matrix)
        rows, columns = (index.astype(np.int32, copy=False) for index in entries.coords)
        return cls(rows, columns, entries.data).take(rows < columns)

    @classmethod
    def join(cls, parts: Sequence["Pairs"]) -> "Pairs":
        empty = cls(np.empty(0, np.int32), np.empty(0, np.int32), np.empty(0))
        return cls(*map(np.concatenate, zip(empty, *parts, strict=True)))

    @property
    def size(self) -> int:
        return len(self.rows)

    def take(self, selection: Array | slice) -> "Pairs":
        return Pairs(self.rows[selection], self.columns[selection], self.values[selection])

    def with_values(self, values: Array) -> "Pairs":
        return Pairs(self.rows, self.columns, values)

    def shifted(self, rows: int, columns: int) -> "Pairs":
        return Pairs(self.rows + rows, self.columns + columns, self.values)

    def renumbered(self, place: Array) -> "Pairs":
        """With variable i called place[i], and still above the diagonal."""
        ends = place[self.rows], place[self.columns]
        return Pairs(np.minimum(*ends), np.maximum(*ends), self.values)

    def scaled(self, scale: Array) -> "Pairs":
        """The pairs of D M D, where D = diag(scale)."""
        return self.with_values(self.values * scale[self.rows] * scale[self.columns])

    def keys(self) -> Array:
        """One integer per pair, increasing in row-major order."""
        return (self.rows.astype(np.int64) << 32) | self.columns

    def sorted(self) -> "Pairs":
        return self.take(np.argsort(self.keys(), kind="stable"))

    def to_matrix(self, diagonal: Array) -> sparse.csr_array:
        """The exactly symmetric matrix with this diagonal. Zeros are not stored."""
        nodes = np.arange(len(diagonal), dtype=np.int32)
        rows = np.concatenate([self.columns, nodes, self.rows])
        columns = np.concatenate([self.rows, nodes, self.columns])
        values = np.concatenate([self.values, diagonal, self.values])
        matrix = sparse.csr_array((values, (rows, columns)), shape=(len(nodes),) * 2)
        matrix.eliminate_zeros()
        return matrix

    def to_graph(self, n: int) -> sparse.csr_array:
        """The symmetric Boolean adjacency matrix, whatever the values."""
        return self.with_values(np.ones(self.size, bool)).to_matrix(np.zeros(n, bool))


def find(haystack: Array, needles: Array) -> Array:
    """Where each needle lies in a sorted array, or -1."""
    if not len(haystack):
        return np.full(len(needles), -1)
    places = np.minimum(np.searchsorted(haystack, needles), len(haystack) - 1)
    return np.where(haystack[places] == needles, places, -1)


def entries_of(matrix: Array | sparse.csr_array, rows: Array, columns: Array) -> Array:
    """Entries of a dense or sparse matrix, as float64."""
    return np.asarray(matrix[rows, columns], np.float64) if len(rows) else np.empty(0)
