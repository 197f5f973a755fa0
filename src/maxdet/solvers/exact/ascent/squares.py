"""The ascent's components: dense S and W, and a sparse regression for each variable."""

from typing import NamedTuple

import numpy as np

from maxdet.runtime.jit import Array, kernel, lean_kernel
from maxdet.runtime.memory import aligned
from maxdet.solvers.exact.ascent.vectors import CHUNK, TILE, fence, mirror_tiles, stream_tiles

HELD = 2 * TILE  # columns of W that are written together, since one alone would touch every row
SWEEPS, CHANGE, RELAXATION, GOAL = range(4)  # the columns of `pace`
_SPARE = 128  # members that a regression has room for, beyond thrice its count
_CACHED_BYTES = 12e6


class Regressions(NamedTuple):
    """Variable j has `counts[j]` members from `starts[j]` on, numbered within its component."""

    starts: Array
    counts: Array
    members: Array
    slopes: Array


class Squares(NamedTuple):
    """Components one after another. Their rows are padded with zeros to `strides` entries."""

    bounds: Array
    active: Array  # how many of each component's first variables may have edges
    strides: Array
    offsets: Array
    s: Array
    weights: Array  # laid out as S is; for one component it may be a row v that stands for vᵀv
    w: Array
    regressions: Regressions
    changes: Array  # the square of each column's last change; NaN if definiteness was lost
    pace: Array  # a row for each component

    @classmethod
    def of(cls, bounds: Array, dtype: type) -> "Squares":
        """With W zero, and without S and the weights."""
        sizes, n = np.diff(bounds), int(bounds[-1])
        chunks = -(-sizes // CHUNK)
        # Rows that are a power of two apart would compete for the same sets of the cache.
        strides = CHUNK * (chunks | (chunks > 7))
        offsets = np.append(0, np.cumsum(-(-sizes // HELD) * HELD * strides))
        counts, w = np.zeros(n, np.int64), aligned((offsets[-1],), dtype, np.zeros)
        none = Regressions(counts, counts, np.empty(0, np.uint32), np.empty(0))
        later: Array = np.empty(0, dtype)
        parts = later, later, w, with_room(none, bounds), np.zeros(n), np.zeros((len(sizes), 4))
        return cls(bounds, sizes, strides, offsets, *parts)

    def blank(self) -> Array:
        """Zeros, laid out as W is."""
        return aligned(self.w.shape, self.w.dtype.type, np.zeros)

    def without_problem(self) -> "Squares":
        return self._replace(s=np.empty(0, self.w.dtype), weights=np.empty(0, self.w.dtype))

    def in_double(self) -> "Squares":
        """Without S and the weights."""
        w = aligned(self.w.shape)
        w[:] = self.w
        return self._replace(w=w).without_problem()

    def matrix(self, flat: Array) -> Array:
        """The only component's padded matrix."""
        return flat.reshape(-1, self.strides[0])


class Square(NamedTuple):
    """Views of one component."""

    n: int
    width: int  # n, padded
    s: Array
    weights: Array
    w: Array
    starts: Array
    counts: Array
    members: Array
    slopes: Array
    changes: Array
    pace: Array


@kernel
def square_of(squares: Squares, c: int) -> Square:
    first, n, stride = squares.bounds[c], squares.active[c], squares.strides[c]
    own, (starts, counts, members, slopes) = (
        slice(squares.offsets[c], squares.offsets[c + 1]),
        squares.regressions,
    )
    return Square(
        n,
        (n + CHUNK - 1) // CHUNK * CHUNK,
        squares.s[own].reshape(-1, stride),
        squares.weights[own].reshape(-1, stride),
        squares.w[own].reshape(-1, stride),
        starts[first:],
        counts[first : first + n],
        members,
        slopes,
        squares.changes[first : first + n],
        squares.pace[c],
    )


@lean_kernel
def weights_of(weights: Array, j: int) -> tuple[float, int]:
    """A factor and the number of a row, whose product is row j of the weights."""
    return (weights.dtype.type(1), j) if len(weights) > 1 else (weights[0, j], 0)


@lean_kernel
def mirror(table: Array, held: int, start: int, stop: int) -> None:
    """Copy the HELD rows from `held` on to the columns, between two multiples of HELD."""
    is_large = (stop - start) * table.shape[1] * table.itemsize > _CACHED_BYTES
    for column in range(start, stop, TILE):
        if held <= column < held + HELD:
            continue
        if is_large:
            stream_tiles(table, table.shape[1], held, column)
        else:
            mirror_tiles(table, table.shape[1], held, column)
    fence()


@lean_kernel
def is_cramped(square: Square) -> bool:
    for j in range(square.n):
        room = square.starts[j + 1] - square.starts[j]
        if room < square.n and 4 * square.counts[j] > 3 * room:
            return True
    return False


def with_room(old: Regressions, bounds: Array) -> Regressions:
    sizes = np.diff(bounds)
    starts = np.append(0, np.cumsum(np.minimum(3 * old.counts + _SPARE, np.repeat(sizes, sizes))))
    new = Regressions(starts, old.counts, np.empty(starts[-1], np.uint32), np.empty(starts[-1]))
    _copy(old, new)
    return new


@lean_kernel
def _copy(old: Regressions, new: Regressions) -> None:
    for j, count in enumerate(old.counts):
        for k in range(count):
            new.members[new.starts[j] + k] = old.members[old.starts[j] + k]
            new.slopes[new.starts[j] + k] = old.slopes[old.starts[j] + k]
