"""The entries of X that may be nonzero, and symmetric matrices as vectors over them."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from maxdet.chordal.embedding import ChordalEmbedding, embed
from maxdet.chordal.ordering import available_orderings
from maxdet.chordal.supernodes import Supernodes, find_supernodes
from maxdet.problem.pairs import Pairs, find
from maxdet.runtime.jit import Array, kernel
from maxdet.solvers.arrays import Doubles, Indices, Mask


class Rows(NamedTuple):
    """A sparse matrix by rows."""

    starts: Indices
    columns: Indices
    values: Array


@dataclass(frozen=True, eq=False)
class Pattern:
    """The n diagonal entries, then each off-diagonal pair once."""

    n: int
    rows: Indices
    columns: Indices

    @classmethod
    def of(cls, n: int, pairs: Pairs) -> "Pattern":
        nodes = np.arange(n, dtype=np.int32)
        return cls(n, np.concatenate([nodes, pairs.rows]), np.concatenate([nodes, pairs.columns]))

    @property
    def size(self) -> int:
        return len(self.rows)

    @cached_property
    def multiplicity(self) -> Doubles:
        """How often each entry occurs in the matrix."""
        return np.repeat([1.0, 2.0], [self.n, self.size - self.n])

    @cached_property
    def by_rows(self) -> Rows:
        """Both triangles. The values are the entries' places in a vector."""
        return Rows(*_by_rows(self.n, self.rows, self.columns))

    @cached_property
    def embedding(self) -> ChordalEmbedding:
        """By the quickest of the good orderings."""
        return embed(self.to_graph(), available_orderings()[0])

    @cached_property
    def supernodes(self) -> Supernodes:
        return find_supernodes(self.embedding, padded=True)

    def to_graph(self) -> sparse.csr_array:
        return self.pairs(self.rows).to_graph(self.n)

    def row_starts(self) -> Indices:
        """Where each row's pairs begin, then the size. The pairs must be sorted by row."""
        return self.n + np.searchsorted(self.rows[self.n :], np.arange(self.n + 1, dtype=np.int32))

    def matrix(self, vector: Array) -> Rows:
        starts, columns, places = self.by_rows
        return Rows(starts, columns, vector[places])

    def take(self, entries: Indices) -> "Pattern":
        """A sub-pattern. `entries` must begin with the whole diagonal."""
        return Pattern(self.n, self.rows[entries], self.columns[entries])

    def pairs(self, vector: Array) -> Pairs:
        return Pairs(self.rows[self.n :], self.columns[self.n :], vector[self.n :])

    def lacks(self, pairs: Pairs) -> Mask:
        return find(self._keys, pairs.keys()) < 0

    @cached_property
    def _keys(self) -> Indices:
        return np.sort(self.pairs(self.rows).keys())

    def row_sums(self, vector: Doubles) -> Doubles:
        rows, columns, values = self.pairs(vector)
        sums = np.bincount(rows, values, self.n) + np.bincount(columns, values, self.n)
        return sums + vector[: self.n]


@kernel
def _by_rows(n: int, rows: Indices, columns: Indices) -> tuple[Indices, Indices, Indices]:
    starts = np.zeros(n + 1, np.int64)
    for k in range(len(rows)):
        starts[rows[k] + 1] += 1
        if k >= n:
            starts[columns[k] + 1] += 1
    for i in range(n):
        starts[i + 1] += starts[i]
    filled = starts.copy()
    neighbours, places = np.empty(starts[n], np.uint32), np.empty(starts[n], np.int64)
    for k in range(len(rows)):
        i, j = rows[k], columns[k]
        neighbours[filled[i]], places[filled[i]] = j, k
        filled[i] += 1
        if k >= n:
            neighbours[filled[j]], places[filled[j]] = i, k
            filled[j] += 1
    return starts, neighbours, places
