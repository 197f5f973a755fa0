"""What a method is given, and what it may return."""

import math
from collections import deque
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

        The largest comes first, so that no time is spent before one that is too large. The whole
        covariance is gone by then, and `solve` alone holds its arguments, so that none of this
        counts towards a peer's memory.
        """
        alone, variances, components, blocks = self._components()
        entries = [(1 / variances, alone, alone)]
        for members in components:
            rows, columns = np.nonzero(block := solve(blocks.popleft(), blocks.popleft()))
            entries.append((block[rows, columns], members[rows], members[columns]))
        values, rows, columns = map(np.concatenate, zip(*entries, strict=True))
        return sparse.csr_array((values, (rows, columns)), shape=(self.n, self.n))

    def _components(self) -> tuple[Array, Array, list[Array], deque[Array]]:
        """The lone variables and their variances; the components, and two matrices for each."""
        covariance = self.covariance()
        penalty = self.alpha if self.problem == "GL" else self.penalty()
        linked = sparse.csr_array(np.abs(covariance) > penalty)
        labels = connected_components(linked, directed=False)[1]
        order, sizes = np.argsort(labels, kind="stable"), np.bincount(labels)
        ends = sorted(zip(sizes[sizes > 1], np.cumsum(sizes)[sizes > 1], strict=True), reverse=True)
        components = [order[stop - size : stop] for size, stop in ends]
        blocks: deque[Array] = deque()
        for members in components:
            own = np.ix_(members, members)
            if isinstance(penalty, np.ndarray):
                weights = penalty[own]
            else:
                np.fill_diagonal(weights := np.full((len(members),) * 2, float(penalty)), 0.0)
            blocks += [covariance[own], weights]
        alone = np.flatnonzero(sizes[labels] == 1)
        return alone, covariance[alone, alone], components, blocks


@dataclass
class Estimate:
    """A method may return this, or just the precision matrix."""

    precision: Any
    converged: bool = True
    off_the_clock: float = 0.0  # seconds spent on start-up or transfer, not on solving
    details: dict[str, Any] = field(default_factory=dict)
