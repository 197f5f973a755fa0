"""All of W = X⁻¹, a narrow block of columns at a time, so that it is never held whole."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple, TypeVar

import numpy as np

from maxdet.chordal.barrier import Barrier
from maxdet.chordal.supernodes import TRUNK
from maxdet.chordal.tree import CliqueTree
from maxdet.runtime.jit import Array, kernel, lean_kernel
from maxdet.runtime.memory import aligned
from maxdet.runtime.threads import blas_threads, spans, thread_count, thread_map

Result = TypeVar("Result")

_WIDTH = 128
_LANES = 8  # a block's width is a multiple of this, so that its rows fill whole vectors
_BLOCK_FLOPS = 1e10  # a fraction of a second, so that Ctrl-C is prompt
# Keeping a column spares the earlier ones its panel, which they seldom need if few rows are wanted.
_KEPT_PER_FACTOR_VALUE, _KEPT_IF_FEW_WANTED = 12, 5
_OPERATIONS_PER_WORK = 20
_KEPT_SHARE = 0.7  # of the room
_STAGE = 4  # blocks at least, which threads solve side by side


class Block(NamedTuple):
    """Some columns of W. The rows from `first` to `stop` are this block's to report."""

    values: Array  # with a row for every node
    columns: Array
    first: int
    stop: int
    alone: int = 0  # the rows before this one will not meet these columns again


def some_columns(
    barrier: Barrier, nodes: Array, visit: Callable[[Block], Result], room: float
) -> Iterator[Result]:
    """Visit whole columns. `room` is the memory to use, in bytes."""
    n, width = len(barrier.tree.owner), _width(barrier, room)

    def solve(span: tuple[int, int]) -> Result:
        sides = _identity(barrier, columns := nodes[slice(*span)])
        barrier.solve(sides, _ancestors(barrier.tree, columns))
        return visit(Block(sides, columns, 0, n))

    with blas_threads(1):
        yield from thread_map(solve, spans(len(nodes), width), _work(barrier.tree, len(nodes)))


def every_pair(
    barrier: Barrier,
    visit: Callable[[Block], Result],
    room: float,
    wanted: Callable[[Array], Array] | None = None,
) -> Iterator[Result]:
    """Visit blocks that together hold each pair at least once.

    The last nodes are the costly ones, and every other column depends on them. So their columns
    come first, in stages, and are kept as far as there is room. By symmetry those are rows of the
    earlier columns, which then need none of these nodes' panels. The columns that are not kept
    need no panel before their own either.

    If `wanted` gives the rows that some columns need, their other rows may be left wrong.
    """
    tree = barrier.tree
    n = len(tree.owner)
    width = _width(barrier, (1 - _KEPT_SHARE) * room)
    worthwhile = (_KEPT_IF_FEW_WANTED if wanted else _KEPT_PER_FACTOR_VALUE) * tree.n_values
    spare = min(_KEPT_SHARE * room / barrier.factor.itemsize, worthwhile)
    every = np.arange(len(tree.first) - 1)
    kept: dict[int, Array] = {}  # by a block's first column: its rows before its own stage

    def solve(span: tuple[int, int], end: int, down: Array) -> Block:
        sides = _identity(barrier, columns := np.arange(*span))
        for first, rows in list(kept.items()):
            if first >= end:
                _transpose(rows[slice(*span)], sides[first : first + rows.shape[1]])
        up = _ancestors(tree, columns)
        barrier.solve(sides, up[tree.first[up] < end], down[tree.first[down] < end], end)
        return Block(sides, columns, span[0], end)

    def late(start: int, end: int, span: tuple[int, int]) -> Result:
        block = solve(span, end, every)
        kept[span[0]] = block.values[:start].copy()
        return visit(block._replace(first=0, alone=start))

    def early(end: int, span: tuple[int, int]) -> Result:
        own = tree.owner[span[0]]
        down = _ancestors(tree, wanted(np.arange(*span))) if wanted else every
        return visit(solve(span, end, down[down >= own]))

    end, count = n, max(_STAGE, thread_count())
    with blas_threads(1):
        while True:
            most = min(count * width, spare // end, end - (1 - TRUNK) * n)
            start = int(tree.first[np.searchsorted(tree.first, end - max(most, 0))])
            if start == end:
                break
            even = -(-(end - start) // (count * _LANES)) * _LANES
            blocks = [(start + a, start + b) for a, b in spans(end - start, even)]
            yield from thread_map(partial(late, start, end), blocks, _work(tree, end - start))
            spare -= start * (end - start)
            end = start
        yield from thread_map(partial(early, end), spans(end, width), _work(tree, end))


def _work(tree: CliqueTree, columns: int) -> float:
    """In operations of a plain loop, which products run far faster than."""
    return columns * tree.n_values / _OPERATIONS_PER_WORK


def _width(barrier: Barrier, room: float) -> int:
    per_column = 3 * thread_count() * len(barrier.tree.owner) * barrier.factor.itemsize
    affordable = min(room / per_column, _BLOCK_FLOPS / 4 / barrier.tree.n_values)
    return int(np.clip(affordable, _LANES, _WIDTH)) // _LANES * _LANES


def _identity(barrier: Barrier, columns: Array) -> Array:
    sides = aligned((len(barrier.tree.owner), len(columns)), barrier.factor.dtype.type, np.zeros)
    sides[columns, np.arange(len(columns))] = 1.0
    return sides


@kernel
def _ancestors(tree: CliqueTree, nodes: Array) -> Array:
    """The panels of these nodes, and all that lie above them."""
    reached = np.full(len(tree.first) - 1, False)
    for node in nodes:
        panel = tree.owner[node]
        while not reached[panel]:
            reached[panel] = True
            if tree.separator_start[panel] < tree.separator_start[panel + 1]:
                panel = tree.owner[tree.separators[tree.separator_start[panel]]]
    return np.nonzero(reached)[0]


@lean_kernel
def _transpose(source: Array, target: Array) -> None:
    for first in range(0, len(source), 16):
        for i in range(len(target)):
            for j in range(first, min(first + 16, len(source))):
                target[i, j] = source[j, i]
