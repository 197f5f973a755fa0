"""The sample covariance, held as the samples that define it."""

import hashlib
import warnings
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from maxdet.problem import validation
from maxdet.problem.frames import names_of
from maxdet.problem.loading import load
from maxdet.problem.moments import moments
from maxdet.problem.products import pair_products
from maxdet.problem.types import Data, Values
from maxdet.runtime.errors import InputError
from maxdet.runtime.jit import Array
from maxdet.runtime.threads import blas_threads, spans, thread_map

_BLOCK_VALUES, _CACHED_VALUES, _STRIP = 2_000_000, 50_000, 128


@dataclass(frozen=True, eq=False)
class Samples:
    """C = (X - mean)ᵀ (X - mean) / N, or the correlation matrix if `standardized`."""

    data: Values
    mean: Array
    raw_variances: Array
    standardized: bool
    names: validation.Names = None
    semidefinite = True

    @classmethod
    def of(
        cls, table: Data, standardize: bool, assume_centered: bool, names: validation.Names = None
    ) -> "Samples":
        names, data = names or names_of(table), validation.real_values(table, "The data")
        if data.shape[0] < (1 if assume_centered else 2) or data.shape[1] == 0:
            raise InputError(
                f"The data has {data.shape[0]} sample(s) of {data.shape[1]} variable(s): "
                "a covariance needs two samples (rows) of one variable (column) at least."
            )
        mean, variances = moments(data, assume_centered, names)
        if _looks_like_a_covariance(data):
            warnings.warn(
                "The data is square and symmetric, and is being read as samples. If it is a "
                "covariance matrix, pass precomputed=True (--covariance on the command line).",
                stacklevel=4,
            )
        return cls(data, mean, variances, bool(standardize), names)

    @property
    def n(self) -> int:
        return int(self.data.shape[1])

    @property
    def n_samples(self) -> int:
        return int(self.data.shape[0])

    @cached_property
    def variances(self) -> Array:
        return np.ones(self.n) if self.standardized else self.raw_variances

    @property
    def scale(self) -> Array:
        """What divides each variable before its covariances are taken."""
        return np.sqrt(self.raw_variances / self.variances)

    @cached_property
    def unit_scale(self) -> Array:
        """What turns each centred variable into a unit vector."""
        return 1 / np.sqrt(self.raw_variances * self.n_samples)

    def part(self, start: int, stop: int) -> "Samples":
        """Consecutive variables: a view, unless the samples are sparse."""
        mean, variances = self.mean[start:stop], self.raw_variances[start:stop]
        data = self.data[:, start:stop]
        return replace(self, data=data, mean=mean, raw_variances=variances, names=None)

    def entries(self, rows: Array, columns: Array, other: "Samples | None" = None) -> Array:
        """C[rows, columns], pair by pair. The columns index `other`, if there is one."""
        other = other or self
        sums = pair_products((self.data, self.mean), (other.data, other.mean), rows, columns)
        if self.standardized:
            return sums * (self.unit_scale[rows] * other.unit_scale[columns])
        return sums / self.n_samples

    def centred(self, variables: Array, start: int, stop: int) -> Array:
        """Some samples of some variables, one variable a row."""
        block = np.empty((len(variables), stop - start))
        load(self.data, start, variables, self.mean[variables], block)
        return block

    def correlations(self, variables: Array) -> Array:
        """The dense correlation matrix of a few variables."""
        block, strips = np.empty((len(variables),) * 2), spans(len(variables), _STRIP)
        for span in spans(self.n_samples, max(256, _CACHED_VALUES // len(variables))):
            units = self.centred(variables, *span)
            units *= self.unit_scale[variables, None]
            add = partial(_add_products, units, block, span[0] == 0)
            with blas_threads(1):  # its own threads would go on spinning beside ours
                list(thread_map(add, strips, work=units.size * len(units) / 64))
        return block

    def fingerprint(self) -> str:
        return fingerprint(self.data) + fingerprint(self.mean[None]) + str(self.standardized)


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
