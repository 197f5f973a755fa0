"""The sample covariance, held as the samples that define it."""

import hashlib
import operator
import warnings
from dataclasses import dataclass, replace
from functools import cached_property, partial, reduce
from typing import Any

import numpy as np

from maxdet.problem import validation
from maxdet.problem.covariance import BaseCovariance
from maxdet.problem.frames import names_of
from maxdet.problem.loading import count_rows, load
from maxdet.problem.moments import checked_moments
from maxdet.problem.products import pair_products
from maxdet.problem.types import Data, Values
from maxdet.runtime.errors import InputError
from maxdet.runtime.jit import Array
from maxdet.runtime.threads import blas_threads, spans, thread_map

MOST_GROWTH = 1.05  # of an error in a product, by the map for ranks
_BLOCK_VALUES = 2_000_000  # hashed by one task; checkpoints' names depend on it
_CACHED_VALUES = 600_000  # a block of samples that stays in the L3 cache
_LEAST_DEPTH = 256  # samples; fewer would slow BLAS down
_STRIP = 128  # rows of a correlation matrix that one task computes
_DEPTH = 1024  # samples per product of two blocks


@dataclass(frozen=True, eq=False)
class Samples(BaseCovariance):
    """C = (X - mean)ᵀ (X - mean) / N, or the correlation matrix if `standardized`.

    For "spearman" the data are ranks, and each correlation r of theirs stands for 2 sin(πr/6).
    Products of `centred` samples are therefore not yet entries of C: see `from_products`.
    """

    data: Values
    mean: Array
    raw_variances: Array
    standardized: bool
    names: validation.Names = None
    rows: Array | None = None  # X is these rows of the data: in order, and perhaps repeated
    divisors: Array | None = None  # of each variable, if it is put on other samples' scale
    row_labels: Any = None

    @classmethod
    def of(
        cls, table: Data, standardize: bool, assume_centered: bool, names: validation.Names = None
    ) -> "Samples":
        names = names or names_of(table)
        data = validation.real_values(table, "The data")
        check_size(data, assume_centered)
        mean, variances = checked_moments(data, assume_centered, names)
        if _looks_like_a_covariance(data):
            warnings.warn(
                "The data is square and symmetric, and is being read as samples. If it is a "
                "covariance matrix, pass precomputed=True (--covariance on the command line).",
                stacklevel=6,
            )
        return cls(
            data,
            mean,
            variances,
            bool(standardize),
            names,
            assume_centered=bool(assume_centered),
            scales=np.sqrt(variances) if standardize else None,
        )

    @property
    def n(self) -> int:
        return int(self.data.shape[1])

    @property
    def n_samples(self) -> int:
        return count_rows(self.data, self.rows)

    @property
    def is_mapped(self) -> bool:
        return self.correlation == "spearman"

    @property
    def semidefinite(self) -> bool:
        """Whether it is known to be."""
        return not self.is_mapped

    @cached_property
    def plain_variances(self) -> Array:
        if self.divisors is not None:
            return self.raw_variances / self.divisors**2
        return np.ones(self.n) if self.standardized else self.raw_variances

    @property
    def scale(self) -> Array:
        """What divides each variable before its covariances are taken."""
        return np.sqrt(self.raw_variances / self.plain_variances)

    @cached_property
    def unit_scale(self) -> Array:
        """What turns each centred variable into a unit vector."""
        return 1 / np.sqrt(self.raw_variances * self.n_samples)

    def part(self, start: int, stop: int) -> "Samples":
        """Consecutive variables: a view, unless the samples are sparse."""
        keys = ("mean", "raw_variances", "divisors", "scales", "ridge")
        vectors = {key: getattr(self, key) for key in keys}
        own = {key: vector[start:stop] for key, vector in vectors.items() if vector is not None}
        return replace(self, data=self.data[:, start:stop], names=None, row_labels=None, **own)

    def entries(self, rows: Array, columns: Array, other: "Samples | None" = None) -> Array:
        """C[rows, columns], pair by pair. The columns index `other`, if there is one."""
        other = other or self
        left, right = ((side.data, side.mean, side.rows) for side in (self, other))
        sums = pair_products(left, right, rows, columns)
        if self.divisors is not None and other.divisors is not None:
            return sums / (self.n_samples * self.divisors[rows] * other.divisors[columns])
        if self.standardized:
            return self._mapped(sums * (self.unit_scale[rows] * other.unit_scale[columns]))
        return sums / self.n_samples

    def load(self, start: int, variables: Array, out: Array) -> None:
        """Fill `out` with centred samples from `start` on, one variable a row; then with zeros."""
        load(self.data, start, variables, self.mean[variables], out, rows=self.rows)

    def centred(self, variables: Array, start: int, stop: int) -> Array:
        """Some samples of some variables, one variable a row."""
        block = np.empty((len(variables), stop - start))
        self.load(start, variables, block)
        return block

    def units(self, variables: Array, start: int, stop: int) -> Array:
        """The same, as parts of unit vectors."""
        block = self.centred(variables, start, stop)
        block *= self.unit_scale[variables, None]
        return block

    def correlations(self, variables: Array) -> Array:
        """The dense correlation matrix of a few variables."""
        block = np.empty((len(variables),) * 2)
        strips = spans(len(variables), _STRIP)
        depth = max(_LEAST_DEPTH, _CACHED_VALUES // len(variables))
        with blas_threads(1):  # its own threads would go on spinning beside ours
            for span in spans(self.n_samples, depth):
                units = self.units(variables, *span)
                add = partial(_add_products, units, block, span[0] == 0)
                list(thread_map(add, strips, work=units.size * len(units) / 16))
        return self.from_products(block, variables, variables)

    def correlations_between(self, rows: Array, columns: Array) -> Array:
        """The dense block of correlations between two sets of variables."""
        blocks = (
            self.units(rows, *span) @ self.units(columns, *span).T
            for span in spans(self.n_samples, _DEPTH)
        )
        return self.from_products(reduce(operator.iadd, blocks), rows, columns)

    def from_products(self, products: Array, rows: Array, columns: Array) -> Array:
        """Turn products of `units` into correlations, in place. Errors grow by `MOST_GROWTH`."""
        return self._with_diagonal(self._mapped(products), rows, columns)

    def _mapped(self, products: Array) -> Array:
        if self.is_mapped:
            products *= np.pi / 6
            np.sin(products, out=products)
            products *= 2
        return products

    def fingerprint(self) -> str:
        rows = "" if self.rows is None else fingerprint(self.rows[None])
        whole = fingerprint(self.data) + fingerprint(self.mean[None]) + str(self.standardized)
        return whole + rows + ("mapped" if self.is_mapped else "")


def before_mapping(level: Array | float) -> Array:
    """A rank correlation just below the one that `Samples` maps to this level."""
    return np.asarray(np.arcsin(np.minimum(level, 2.0) / 2) * (6 / np.pi * (1 - 1e-14)))


def check_size(data: Values, assume_centered: bool) -> None:
    if data.shape[0] < (1 if assume_centered else 2) or data.shape[1] == 0:
        raise InputError(
            f"The data has {data.shape[0]} sample(s) of {data.shape[1]} variable(s): "
            "a covariance needs two samples (rows) of one variable (column) at least."
        )


def _add_products(units: Array, block: Array, is_first: bool, strip: tuple[int, int]) -> None:
    own, later = slice(*strip), slice(strip[1], None)
    for columns in (own, later):  # apart, so that BLAS sees the square's symmetry
        if is_first:
            np.matmul(units[own], units[columns].T, out=block[own, columns])
        else:
            block[own, columns] += units[own] @ units[columns].T
    block[later, own] = block[own, later].T


def fingerprint(array: Values) -> str:
    """A digest of every value of a matrix, read in the order in which it is stored."""
    if not isinstance(array, np.ndarray):
        parts = (np.array(array.shape), array.indptr, array.indices, array.data)
        return "".join(fingerprint(part[:, None]) for part in parts)
    by_column = abs(array.strides[0]) < abs(array.strides[1])
    lines = array.T if by_column else array

    def digest(span: tuple[int, int]) -> bytes:
        return hashlib.sha256(np.ascontiguousarray(lines[slice(*span)]).data).digest()

    pieces = thread_map(digest, spans(len(lines), _BLOCK_VALUES // lines.shape[1]))
    header = repr((array.shape, array.dtype.str, by_column)).encode()
    return hashlib.sha256(header + b"".join(pieces)).hexdigest()


def _looks_like_a_covariance(data: Values) -> bool:
    if data.shape[0] != data.shape[1] or data.shape[0] < 2:
        return False
    edge, other = validation.dense(data[:64]).astype(float), validation.dense(data[:, :64])
    return bool(np.allclose(edge, other.T, rtol=0, atol=1e-6 * np.ptp(edge)))
