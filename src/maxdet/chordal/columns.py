"""All of W = X⁻¹, a narrow block of columns at a time, so that it is never held whole."""

from collections.abc import Callable, Iterator
from typing import NamedTuple, TypeVar

import numpy as np

from maxdet.chordal.barrier import Barrier
from maxdet.chordal.tree import CliqueTree
from maxdet.runtime.jit import Array, kernel, lean_kernel
from maxdet.runtime.threads import blas_threads, spans, thread_count, thread_map

Result = TypeVar("Result")

_WIDTH = 128
_LANES = 8  # a block's width is a multiple of this, so that its rows fill whole vectors
_BLOCK_FLOPS = 1e10  # a fraction of a second, so that Ctrl-C is prompt
_KEPT_PER_FACTOR_VALUE = 4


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
        yield from thread_map(
            solve, spans(len(nodes), width), work=len(nodes) * barrier.tree.n_values / 20
        )


def every_pair(
    barrier: Barrier,
    visit: Callable[[Block], Result],
    room: float,
    wanted: Callable[[Array], Array] | None = None,
) -> Iterator[Result]:
    """Visit blocks that together hold each pair at least once.

    The last nodes are the costly ones, and every other column depends on them. So their columns
    come first and are kept, as far as there is room. By symmetry those are rows of the other
    columns, which then need neither these nodes' panels nor any panel before their own.

    If `wanted` gives the rows that some columns need, their other rows may be left wrong.
    """
    tree = barrier.tree
    width = _width(barrier, room / 2)
    n = len(tree.owner)
    most = min(room / 2 / barrier.factor.itemsize, _KEPT_PER_FACTOR_VALUE * tree.n_values) // n
    last = int(np.searchsorted(tree.first, n - min(most, n // 3, barrier.layout.heights.max())))
    end = int(tree.first[last])
    kept = np.empty((end, n - end), barrier.factor.dtype)

    def late(block: Block) -> Result:
        kept[:, block.columns[0] - end : block.columns[-1] + 1 - end] = block.values[:end]
        return visit(block._replace(alone=end))

    def early(span: tuple[int, int]) -> Result:
        sides = _identity(barrier, columns := np.arange(*span))
        _transpose(kept[slice(*span)], sides[end:])
        up = _ancestors(tree, columns)
        down = _ancestors(tree, wanted(columns)) if wanted else np.arange(last)
        barrier.solve(
            sides, up[up < last], down[(down >= tree.owner[span[0]]) & (down < last)], end
        )
        return visit(Block(sides, columns, span[0], end))

    yield from some_columns(barrier, np.arange(end, n), late, room / 2)
    with blas_threads(1):
        yield from thread_map(early, spans(end, width), work=n * tree.n_values / 20)


def _width(barrier: Barrier, room: float) -> int:
    per_column = 3 * thread_count() * len(barrier.tree.owner) * barrier.factor.itemsize
    affordable = min(room / per_column, _BLOCK_FLOPS / 4 / barrier.tree.n_values)
    return int(np.clip(affordable, _LANES, _WIDTH)) // _LANES * _LANES


def _identity(barrier: Barrier, columns: Array) -> Array:
    sides = np.zeros((len(barrier.tree.owner), len(columns)), barrier.factor.dtype)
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
