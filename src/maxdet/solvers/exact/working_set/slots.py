"""A pattern's rows, laid out for the neighbourhood blocks.

Row j has a slot for variable j and for each neighbour, last in the elimination order first, and is
padded to whole vectors. Its block is a lower triangle whose rows are padded likewise.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from maxdet.chordal.elimination import inverse_permutation
from maxdet.runtime.jit import kernel, lean_kernel
from maxdet.runtime.threads import thread_count
from maxdet.solvers.arrays import Indices
from maxdet.solvers.pattern.pattern import Pattern, Rows
from maxdet.solvers.vectors import LANES

_WIDEST = 320  # a wider block would take longer to factor than the steps that it saves
_MOST_BYTES = 2e8
_SLOT_COST = 40  # as much as so many entries of a block


class Slots(NamedTuple):
    """Rows go by node, that is by their place in the elimination order."""

    variables: Indices  # of each node
    starts: Indices
    counts: Indices
    nodes: Indices  # of each slot
    entries: Indices  # each slot's place in a vector over the pattern
    mirrors: Indices  # the slot of its transpose
    homes: Indices  # a slot for each free entry
    block_starts: Indices  # a hub's block is empty

    @classmethod
    def of(cls, whole: Pattern, free: Indices, place: Indices, room: float) -> "Slots":
        """For the entries `free` of a pattern. `room` is the bytes that the blocks may take."""
        pattern = whole.take(free)
        variables = inverse_permutation(place)
        counts = np.diff(pattern.by_rows.starts)[variables]
        starts = np.append(0, np.cumsum(-(-counts // LANES) * LANES))
        sizes = row_offset.py_func(np.arange(_WIDEST + 1))  # type: ignore[attr-defined]
        totals = np.cumsum(np.bincount(counts, minlength=len(sizes))[: len(sizes)] * sizes)
        widest = np.searchsorted(4 * totals, min(room, _MOST_BYTES), side="right") - 1
        block_starts = np.append(0, np.cumsum(sizes[np.where(counts <= widest, counts, 0)]))
        nodes, entries, mirrors, homes = _fill(pattern.by_rows, variables, place, starts, len(free))
        entries = free.astype(np.uint32)[entries]
        return cls(variables, starts, counts, nodes, entries, mirrors, homes, block_starts)

    @property
    def work(self) -> float:
        """Roughly the operations of one pass over the blocks."""
        return float(_SLOT_COST * self.starts[-1] + self.block_starts[-1]) / 2

    def shares(self) -> list[tuple[int, int]]:
        """Spans of rows that are about equally dear."""
        costs = _SLOT_COST * self.starts + self.block_starts
        cuts = np.searchsorted(costs, np.linspace(0, costs[-1], 2 * thread_count() + 1)).tolist()
        return list(pairwise(cuts))


@lean_kernel
def row_offset(row: int) -> int:
    """Where a row of a block begins."""
    whole = row // LANES
    return LANES * (whole + 1) * (row - whole * (LANES // 2))


@kernel
def _fill(
    by_rows: Rows, variables: Indices, place: Indices, starts: Indices, size: int
) -> tuple[Indices, Indices, Indices, Indices]:
    nodes, entries = np.zeros(starts[-1], np.uint32), np.zeros(starts[-1], np.uint32)
    mirrors, homes = np.zeros(starts[-1], np.uint32), np.zeros(size, np.uint32)
    filled = starts.copy()
    for node in range(len(variables) - 1, -1, -1):
        for k in range(by_rows.starts[variables[node]], by_rows.starts[variables[node] + 1]):
            other, entry = place[by_rows.columns[k]], by_rows.values[k]
            slot = filled[other]
            nodes[slot], entries[slot] = node, entry
            filled[other] += 1
            if other <= node:
                homes[entry] = slot
            mirrors[slot], mirrors[homes[entry]] = homes[entry], slot
    return nodes, entries, mirrors, homes
