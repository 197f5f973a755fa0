"""The penalty: what each pair's entry costs, and whether it is allowed at all."""

import numbers
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from maxdet.problem import validation
from maxdet.problem.alignment import aligned
from maxdet.problem.pairs import Pairs, entries_of
from maxdet.problem.types import Alpha, Matrix
from maxdet.problem.validation import Names
from maxdet.problem.variable_sets import graph_of_sets, sets_in
from maxdet.runtime.errors import InputError
from maxdet.runtime.jit import Array


@dataclass(frozen=True, eq=False)
class Penalty:
    """The pair (i, j) weighs `level` times `relative[i, j]`, or just `level` if that is None."""

    level: float
    relative: Array | sparse.csr_array | None = None  # sparse only with a prior
    allowed: Pairs | None = None  # the prior, in row-major order
    on_diagonal: bool = False

    @classmethod
    def of(cls, alpha: Alpha, prior: Matrix | None, n: int, names: Names) -> "Penalty":
        """Check what the user gave for n variables."""
        allowed = None if prior is None else _allowed(prior, n, names)
        alpha = validation.plain(alpha)
        if isinstance(alpha, numbers.Number | str):
            return cls(validation.check_number(alpha, "alpha"), None, allowed)
        return cls(1.0, _weights(alpha, n, names, allowed is not None), allowed)

    @property
    def alpha(self) -> float | Array | sparse.csr_array:
        """The weights as a user would give them."""
        if self.relative is None:
            return self.level
        return self.relative if self.level == 1 else self.level * self.relative

    @property
    def has_prior(self) -> bool:
        return self.allowed is not None

    @property
    def shared_weight(self) -> float:
        """The one weight of all pairs; zero if each has its own."""
        return self.level if self.relative is None else 0.0

    @property
    def is_absent(self) -> bool:
        return self.level == 0 and not self.has_prior

    @cached_property
    def least(self) -> float:
        """The smallest weight of any allowed pair."""
        if self.allowed is not None:
            return float(self.weights(self.allowed.rows, self.allowed.columns).min(initial=np.inf))
        if (matrix := self.relative) is None:
            return self.level
        rows = range(matrix.shape[0] - 1)
        return self.level * min((float(matrix[i, i + 1 :].min()) for i in rows), default=0.0)

    def at(self, level: float) -> "Penalty":
        return replace(self, level=level)

    def among(self, variables: Array, n: int) -> "Penalty":
        """The penalty on some of the n variables, given in increasing order."""
        relative, allowed = self.relative, self.allowed
        if relative is not None:
            relative = relative[np.ix_(variables, variables)]
        if allowed is not None:
            places = np.full(n, -1, np.int32)
            places[variables] = np.arange(len(variables))
            moved = Pairs(places[allowed.rows], places[allowed.columns], allowed.values)
            allowed = moved.take((moved.rows >= 0) & (moved.columns >= 0))
        return replace(self, relative=relative, allowed=allowed)

    def ridge(self, n: int) -> Array | None:
        """The diagonal's weights. X_ii is positive, so they act as an addition to C_ii."""
        if not self.on_diagonal:
            return None
        return self.weights(np.arange(n), np.arange(n))

    def weights(self, rows: Array, columns: Array) -> Array:
        if self.relative is None:
            return np.full(len(rows), self.level)
        return self.level * entries_of(self.relative, rows, columns)

    def block(self, variables: Array, scale: Array) -> Array:
        """The scaled weights among some variables: a matrix, or one row v that stands for vᵀv."""
        if self.relative is None:
            return np.asarray(scale * self.level**0.5)[None]
        return self.relative[np.ix_(variables, variables)] * np.outer(self.level * scale, scale)


def _weights(alpha: Matrix, n: int, names: Names, has_prior: bool) -> Array | sparse.csr_array:
    alpha = aligned(alpha, "alpha", n, names)
    weights = validation.symmetric(alpha, "alpha", names)
    _check_shape(weights.shape, "alpha", n)
    if weights.min() < 0:
        raise InputError(f"alpha must not be negative, but it holds {weights.min():g}.")
    if sparse.issparse(weights) and not has_prior:
        raise InputError(
            "A sparse alpha would leave every other pair unpenalised: give a prior too, "
            "or a dense alpha."
        )
    return weights


def _allowed(prior: Matrix, n: int, names: Names) -> Pairs:
    if (sets := sets_in(prior, n)) is not None:
        prior = graph_of_sets(sets, n, names, "The prior")
    prior = aligned(prior, "The prior", n, names)
    graph = validation.adjacency(prior, "The prior")
    _check_shape(graph.shape, "The prior", n)
    graph.sort_indices()
    return Pairs.of(graph)


def _check_shape(shape: tuple[int, ...], what: str, n: int) -> None:
    if shape[0] != n:
        raise InputError(f"{what} has shape {shape}, but there are {n:,} variables.")
