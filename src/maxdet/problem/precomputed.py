"""A covariance matrix that the user has already formed."""

from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np
from scipy import sparse

from maxdet.problem import validation
from maxdet.problem.covariance import BaseCovariance
from maxdet.problem.frames import names_of
from maxdet.problem.pairs import Pairs, entries_of
from maxdet.problem.samples import Samples
from maxdet.problem.types import Matrix
from maxdet.runtime.jit import Array


@dataclass(frozen=True, eq=False)
class Precomputed(BaseCovariance):
    """A dense or sparse symmetric matrix with a positive diagonal. It need not be definite."""

    matrix: Array | sparse.csr_array
    raw_variances: Array
    standardized: bool
    names: validation.Names
    n_samples: int | None = None  # if it was formed here, from samples
    may_be_indefinite: bool = False  # even so

    @classmethod
    def of(cls, given: Matrix, standardize: bool) -> "Precomputed":
        names = names_of(given)
        matrix = validation.symmetric(given, "The covariance", names)
        variances = validation.variances(matrix, "The covariance", names)
        scales = np.sqrt(variances) if standardize else None
        return cls(matrix, variances, standardize, names, scales=scales)

    @classmethod
    def formed_from(cls, samples: Samples) -> "Precomputed":
        plain = samples.with_ridge(None)
        matrix = plain.correlations(np.arange(plain.n))
        if not plain.standardized:
            size = np.sqrt(plain.variances)
            matrix *= np.outer(size, size)
        return cls(
            matrix,
            plain.variances,
            plain.standardized,
            plain.names,
            plain.n_samples,
            may_be_indefinite=not plain.semidefinite,
            **{field.name: getattr(samples, field.name) for field in fields(BaseCovariance)},
        )

    @property
    def semidefinite(self) -> bool:
        """Whether it is known to be."""
        return self.n_samples is not None and not self.may_be_indefinite

    @property
    def n(self) -> int:
        return len(self.raw_variances)

    @cached_property
    def plain_variances(self) -> Array:
        return np.ones(self.n) if self.standardized else self.raw_variances

    @cached_property
    def _scale(self) -> Array:
        return np.sqrt(self.plain_variances / self.raw_variances)

    def entries(self, rows: Array, columns: Array) -> Array:
        return entries_of(self.matrix, rows, columns) * (self._scale[rows] * self._scale[columns])

    def correlations(self, variables: Array) -> Array:
        return self.correlations_between(variables, variables)

    def correlations_between(self, rows: Array, columns: Array) -> Array:
        """The dense block of correlations between two sets of variables."""
        block = self.matrix[np.ix_(rows, columns)]
        block = block.toarray() if sparse.issparse(block) else block
        scale = np.outer(*(1 / np.sqrt(self.raw_variances[own]) for own in (rows, columns)))
        return self._with_diagonal(block * scale, rows, columns)

    def largest_within(self, level: float) -> float:
        """A bound on the entries that do not exceed `level`: often zero in a sparse matrix."""
        if not sparse.issparse(self.matrix):
            return level
        sizes = np.abs(self.entries(*Pairs.of(self.matrix)[:2]))
        return float(sizes[sizes <= level].max(initial=0.0))

    def strip(self, start: int, stop: int) -> Array:
        """Some rows of a dense matrix, from the diagonal on."""
        block = self.matrix[start:stop, start:].astype(np.float64, copy=False)
        if (self._scale != 1).any():
            block = block * np.outer(self._scale[start:stop], self._scale[start:])
        return block
