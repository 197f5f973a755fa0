"""What a method is given, and what it may return."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from maxdet.runtime.jit import Array
from maxdet.runtime.threads import spans

FORBIDDEN = 1e10  # a penalty that no covariance can outweigh
_TILE = 4000


@dataclass(frozen=True)
class Task:
    """Samples and alpha for "GL", and a prior too for "RGL"; a sparse `matrix` for "MDMC"."""

    problem: str
    tol: float
    samples: Any = None
    matrix: Any = None
    alpha: float = 0.0
    prior: Any = None
    standardize: bool = False
    assume_centered: bool = False
    client: Any = None
    memory_limit: float = math.inf  # bytes, past which the run is stopped

    @property
    def n(self) -> int:
        return int((self.matrix if self.samples is None else self.samples).shape[1])

    @property
    def keywords(self) -> dict[str, Any]:
        """The problem, as maxdet's functions take it."""
        names = ("alpha", "prior", "standardize", "assume_centered", "client")
        return {name: getattr(self, name) for name in names}

    def centred(self) -> Array:
        """Samples whose mean square matrix is the covariance of the problem."""
        data = self.samples if self.assume_centered else self.samples - self.samples.mean(axis=0)
        if self.standardize:
            data = data / np.sqrt(np.einsum("ij,ij->j", data, data) / len(data))
        return np.asarray(data)

    def covariance(self) -> Array:
        """Dense, by BLAS on one triangle. In tiles, since OpenBLAS can crash on a huge XᵀX."""
        if self.samples is None:
            return np.asarray(self.matrix.toarray())
        data, covariance = self.centred(), np.empty((self.n, self.n))
        tiles = [slice(*span) for span in spans(self.n, _TILE)]
        for k, rows in enumerate(tiles):
            for columns in tiles[k:]:
                block = data[:, rows].T @ data[:, columns]
                np.divide(block, len(data), out=covariance[rows, columns])
                if rows != columns:
                    covariance[columns, rows] = covariance[rows, columns].T
        return covariance

    def penalty(self) -> Array:
        """Dense weights: zero on the diagonal, and prohibitive where no edge is allowed."""
        allowed = self.matrix if self.problem == "MDMC" else self.prior
        weights = np.full((self.n, self.n), self.alpha if allowed is None else FORBIDDEN)
        if allowed is not None:
            weights[allowed.nonzero()] = self.alpha
        np.fill_diagonal(weights, 0.0)
        return weights

    def by_component(self, solve: Callable[[Array, Array], Array]) -> sparse.csr_array:
        """Call `solve(covariance, penalty)` on each component of the thresholded graph.

        The largest comes first, so that no time is spent before one that is too large.
        """
        covariance = self.covariance()
        penalty = self.alpha if self.problem == "GL" else self.penalty()
        linked = sparse.csr_array(np.abs(covariance) > penalty)
        labels = connected_components(linked, directed=False)[1]
        order, sizes = np.argsort(labels, kind="stable"), np.bincount(labels)
        alone = np.flatnonzero(sizes[labels] == 1)
        entries = [(1 / covariance[alone, alone], alone, alone)]
        components = zip(sizes[sizes > 1], np.cumsum(sizes)[sizes > 1], strict=True)
        for size, stop in sorted(components, reverse=True):
            members = order[stop - size : stop]
            own = np.ix_(members, members)
            weights = (
                penalty[own] if isinstance(penalty, np.ndarray) else penalty * (1 - np.eye(size))
            )
            rows, columns = np.nonzero(block := solve(covariance[own], weights))
            entries.append((block[rows, columns], members[rows], members[columns]))
        values, rows, columns = map(np.concatenate, zip(*entries, strict=True))
        return sparse.csr_array((values, (rows, columns)), shape=covariance.shape)


@dataclass
class Estimate:
    """A method may return this, or just the precision matrix."""

    precision: Any
    converged: bool = True
    off_the_clock: float = 0.0  # seconds spent on start-up or transfer, not on solving
    details: dict[str, Any] = field(default_factory=dict)
