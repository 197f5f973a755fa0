"""Coordinate ascent's state: dense S and W, and a sparse regression for each variable."""

from typing import NamedTuple

import numpy as np

from maxdet.runtime.jit import kernel, lean_kernel
from maxdet.runtime.memory import aligned
from maxdet.runtime.threads import spans, thread_map
from maxdet.solvers.arrays import Doubles, Floats, Indices
from maxdet.solvers.fixed_point import FIXED, as_entry, epsilon_of, value_of, values_of
from maxdet.solvers.pattern.mirroring import HELD
from maxdet.solvers.vectors import CHUNK, add_rows

SWEEPS, MOST_SWEEPS, CHANGE, GOAL, RELAXATION, EPSILON = _COLUMNS = range(6)  # of `convergence`
_GROWTH, _SPARE = 3, 128  # a regression has room for so many times its members, and so many more
_CRAMPED = 0.75  # of that room
_FEW_CHUNKS = 7  # longer rows get an odd number, lest they compete for the same sets of the cache
_STREAMS = 12  # more rows at once would be too many for the processor to read ahead in
_SHORT = 1024  # rows that are too short for that to matter
_PIECE = 4_000_000  # entries


def padded_widths(sizes: Indices | int) -> Indices:
    """The length of a row of W, in components of these sizes."""
    chunks = -(-np.asarray(sizes) // CHUNK)
    return CHUNK * np.where(chunks > _FEW_CHUNKS, chunks | 1, chunks)


class Regressions(NamedTuple):
    """Variable j has `counts[j]` members from `starts[j]` on, numbered within its component."""

    starts: Indices
    counts: Indices
    members: Indices
    slopes: Doubles


class DenseWorkspace(NamedTuple):
    """Components one after another. Their rows are padded with zeros to `strides` entries."""

    bounds: Indices
    active: Indices  # how many of each component's first variables may have edges
    strides: Indices
    offsets: Indices
    s: Floats
    weights: Doubles  # laid out as S is; for one component it may be a row v that stands for vᵀv
    w: Floats  # in S's type, or in fixed point beside an S in float32
    regressions: Regressions
    changes: Doubles  # the square of each column's last change; NaN if definiteness was lost
    convergence: Doubles  # a row for each component

    @classmethod
    def of(cls, bounds: Indices, dtype: type) -> "DenseWorkspace":
        """With W zero, and without S and the weights."""
        sizes = np.diff(bounds)
        strides = padded_widths(sizes)
        offsets = np.append(0, np.cumsum(-(-sizes // HELD) * HELD * strides))
        w = aligned((offsets[-1],), dtype, np.zeros)
        counts = np.zeros(bounds[-1], np.int64)
        empty = with_room(Regressions(counts, counts, np.empty(0, np.uint32), np.empty(0)), bounds)
        changes = np.zeros(bounds[-1])
        convergence = np.zeros((len(sizes), len(_COLUMNS)))
        convergence[:, EPSILON] = epsilon_of(dtype)
        no_problem: tuple[Floats, Doubles] = np.empty(0, dtype), np.empty(0)
        return cls(bounds, sizes, strides, offsets, *no_problem, w, empty, changes, convergence)

    def blank(self) -> Floats:
        """Zeros, laid out as W is, in S's type."""
        return aligned(self.w.shape, self.s.dtype.type, np.zeros)

    def without_problem(self) -> "DenseWorkspace":
        return self._replace(s=np.empty(0, self.s.dtype), weights=np.empty(0))

    def in_double(self) -> "DenseWorkspace":
        """Without S and the weights."""
        w = values_of(self.w, out=aligned(self.w.shape))
        self.convergence[:, EPSILON] = epsilon_of(w.dtype)
        return self._replace(w=w, s=np.empty(0), weights=np.empty(0))

    def in_fixed_point(self) -> "DenseWorkspace":
        """From float32, in the same memory."""
        w = self.w.view(FIXED)
        pieces = [(self.w[slice(*span)], w[slice(*span)]) for span in spans(len(w), _PIECE)]
        list(thread_map(lambda piece: _convert(*piece), pieces, len(w)))
        self.convergence[:, EPSILON] = epsilon_of(FIXED)
        return self._replace(w=w)

    def matrix(self, flat: Floats) -> Floats:
        """The only component's padded matrix."""
        return flat.reshape(-1, self.strides[0])


class Component(NamedTuple):
    """Views of one component of a workspace."""

    n: int
    width: int  # n, padded
    s: Floats
    weights: Doubles
    w: Floats
    starts: Indices
    counts: Indices
    members: Indices
    slopes: Doubles
    changes: Doubles
    convergence: Doubles


@kernel
def component_of(workspace: DenseWorkspace, c: int) -> Component:
    first, n, stride = workspace.bounds[c], workspace.active[c], workspace.strides[c]
    own = slice(workspace.offsets[c], workspace.offsets[c + 1])
    starts, counts, members, slopes = workspace.regressions
    return Component(
        n,
        (n + CHUNK - 1) // CHUNK * CHUNK,
        workspace.s[own].reshape(-1, stride),
        workspace.weights[own].reshape(-1, stride),
        workspace.w[own].reshape(-1, stride),
        starts[first:],
        counts[first : first + n],
        members,
        slopes,
        workspace.changes[first : first + n],
        workspace.convergence[c],
    )


@lean_kernel
def _convert(source: Floats, target: Floats) -> None:
    for k in range(len(source)):
        target[k] = as_entry(source[k], target)


@lean_kernel
def weights_of(weights: Doubles, j: int) -> tuple[float, int]:
    """A factor and the number of a row, whose product is row j of the weights."""
    return (1.0, j) if len(weights) > 1 else (weights[0, j], 0)


@lean_kernel
def explained(members: Indices, slopes: Doubles, row: Floats) -> float:
    total = 0.0
    for k in range(len(members)):
        total += slopes[k] * value_of(row[members[k]])
    return total


@lean_kernel
def combine(w: Floats, members: Indices, slopes: Floats, start: Floats, out: Floats) -> None:
    """out = start + Σ slopes[m] w[members[m]]."""
    count = len(members)
    parts = 1 if len(out) <= _SHORT else 1 + max(count - 1, 0) // _STREAMS
    for part in range(parts):
        first, stop = count * part // parts, count * (part + 1) // parts
        add_rows(w, members, slopes, first, stop, out if part else start, out)


@lean_kernel
def is_cramped(component: Component) -> bool:
    for j in range(component.n):
        room = component.starts[j + 1] - component.starts[j]
        if room < component.n and component.counts[j] > _CRAMPED * room:
            return True
    return False


def with_room(old: Regressions, bounds: Indices) -> Regressions:
    sizes = np.diff(bounds)
    rooms = np.minimum(_GROWTH * old.counts + _SPARE, np.repeat(sizes, sizes))
    starts = np.append(0, np.cumsum(rooms))
    new = Regressions(starts, old.counts, np.empty(starts[-1], np.uint32), np.empty(starts[-1]))
    _copy(old, new)
    return new


@lean_kernel
def _copy(old: Regressions, new: Regressions) -> None:
    for j, count in enumerate(old.counts):
        for k in range(count):
            new.members[new.starts[j] + k] = old.members[old.starts[j] + k]
            new.slopes[new.starts[j] + k] = old.slopes[old.starts[j] + k]
