"""Leaps of W to where its sweeps are heading.

What a sweep leaves of W's error soon has a low rank, since it lies along W's dominant directions.
So a few rows show the whole. Anderson's method finds where those rows are going, and that move is
extended to the one symmetric matrix of low rank that agrees with it. No n² array is needed.
"""

from collections import deque
from functools import partial

import numpy as np

from maxdet.runtime.jit import kernel
from maxdet.runtime.threads import blas_threads, spans, thread_map
from maxdet.solvers.arrays import Doubles, Floats, Indices, Singles
from maxdet.solvers.fixed_point import as_entry, value_of, values_of
from maxdet.solvers.pattern.workspace import RELAXATION, SWEEPS, DenseWorkspace

LEAST_VARIABLES = 400  # with fewer, a leap costs more than the sweeps that it saves
_ROWS, _RANK = 64, 16
_SLOW = 1.3  # the relaxation rises to this only if sweeps are slow enough for leaps to pay
_REMEMBERED, _SWEEPS_PER_LEAP = 6, 2
_MOST_RELAXATION = 1.42  # with more, the error that over-relaxing leaves, of full rank, dominates
_MOST_MISFIT, _MOST_MISFITS = 0.4, 3  # of a move; and so many worse ones in a row end the leaps
_LONGEST = 20.0  # times the last sweep's move
_NEGLIGIBLE = 1e-5  # of the largest eigenvalue of a Gram matrix in float32
_UNSEEN = 1e-3  # a direction that the rows show so faintly is left out
_STRIP = 32  # rows


class Extrapolation:
    """For a single component. Call `before_sweep` between each two sweeps."""

    def __init__(self) -> None:
        self.rows: Indices | None = None
        self.last = self.start = np.empty(0)  # the rows after the last sweep, and after the leap
        self.moves: deque[Singles] = deque(maxlen=_REMEMBERED)  # by each sweep
        self.advances: deque[Singles] = deque(maxlen=_REMEMBERED - 1)  # with the leap before it
        self.misfits = 0

    def before_sweep(self, workspace: DenseWorkspace) -> None:
        progress = workspace.convergence[0]
        if progress[RELAXATION] < _SLOW or self.misfits >= _MOST_MISFITS:
            return
        progress[RELAXATION] = min(progress[RELAXATION], _MOST_RELAXATION)
        w = workspace.matrix(workspace.w)
        if self.rows is None:
            self.rows = _telling_rows(workspace.changes)
            self.last = self.start = values_of(w[self.rows])
            return
        now = values_of(w[self.rows])
        if self.moves:
            self.advances.append((now - self.last).astype(np.float32))
        self.moves.append((now - self.start).astype(np.float32))
        self.last = self.start = now
        if self.advances and progress[SWEEPS] % _SWEEPS_PER_LEAP == 0:
            with blas_threads(1):
                self._leap(workspace, self.rows)
            self.start = values_of(w[self.rows])

    def _leap(self, workspace: DenseWorkspace, rows: Indices) -> None:
        if not (factors := _extended(self._way_ahead(), rows)):
            self.misfits += 1
            return
        self.misfits = 0
        strips = spans(len(workspace.changes), _STRIP)
        list(thread_map(partial(add_product, workspace, *factors), strips, workspace.w.size))

    def _way_ahead(self) -> Singles:
        """To the blend of the latest points at which a sweep would move least."""
        gram = np.array([[np.vdot(a, b) for a in self.moves] for b in self.moves], float)
        differences = np.diff(np.eye(len(gram)), axis=0)
        normal = differences @ gram @ differences.T
        scale = np.sqrt(np.maximum(normal.diagonal(), np.finfo(float).tiny))
        sides = differences @ gram[-1] / scale
        shares = np.linalg.lstsq(normal / np.outer(scale, scale), sides, _NEGLIGIBLE)[0] / scale
        way = np.zeros_like(self.moves[-1])
        for share, advance in zip(shares.tolist(), self.advances, strict=True):
            way -= share * advance
        length, longest = np.linalg.norm(way), _LONGEST * gram[-1, -1] ** 0.5
        return way * float(longest / length) if length > longest else way


def _telling_rows(changes: Doubles) -> Indices:
    """Drawn in proportion to how far they have moved."""
    chances = np.sqrt(changes) / np.random.default_rng(0).exponential(size=len(changes))
    return np.sort(np.argsort(-chances)[:_ROWS])


def _extended(part: Singles, rows: Indices) -> tuple[Singles, Singles] | None:
    """Two factors of a symmetric matrix whose rows these nearly are. None if it has no low rank."""
    size = float(np.linalg.norm(part))
    if not size > 0:
        return None
    part = part / size
    values, vectors = np.linalg.eigh(part @ part.T)
    kept = np.flatnonzero(values > _NEGLIGIBLE * values[-1])[-_RANK:]
    basis = (vectors[:, kept] / np.sqrt(values[kept])).T @ part
    core = np.linalg.lstsq(basis[:, rows].T, part @ basis.T, _UNSEEN)[0]
    left = basis.T @ ((core + core.T) / 2)
    return (
        (size * left, basis) if np.linalg.norm(part - left[rows] @ basis) < _MOST_MISFIT else None
    )


def add_product(
    workspace: DenseWorkspace, left: Singles, right: Singles, rows: tuple[int, int]
) -> None:
    starts, counts, members, _ = workspace.regressions
    strip = left[slice(*rows)] @ right
    _add_off_the_edges(workspace.matrix(workspace.w), rows[0], strip, starts, counts, members)


@kernel
def _add_off_the_edges(
    w: Floats, first: int, strip: Singles, starts: Indices, counts: Indices, members: Indices
) -> None:
    """The entries at the edges and on the diagonal are already where they belong."""
    for i in range(first, first + len(strip)):
        row, move = w[i], strip[i - first]
        move[i] = 0.0
        for k in range(starts[i], starts[i] + counts[i]):
            move[members[k]] = 0.0
        for k in range(len(row)):
            row[k] = as_entry(value_of(row[k]) + move[k], row)
