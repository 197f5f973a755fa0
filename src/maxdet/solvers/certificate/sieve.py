"""Clearing most pairs of a block of W at a glance, so that few need an exact look.

A pair that screening listed is tested against its known covariance. Any other can violate only if
|W_ij| > floor_i floor_j. Where many are that large, their covariances are estimated in low
precision, with a bound on the error.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from maxdet.chordal.columns import Block
from maxdet.chordal.elimination import inverse_permutation
from maxdet.problem.pairs import Pairs
from maxdet.runtime.jit import kernel, lean_kernel
from maxdet.runtime.threads import spans
from maxdet.solvers.arrays import Doubles, Indices, Mask, Singles
from maxdet.solvers.pattern.objective import Objective
from maxdet.solvers.pattern.pattern import Pattern, Rows
from maxdet.solvers.pattern.rough_correlations import RoughCorrelations

_DEAR = 40  # computing one covariance costs as much as this many in a matrix product
_STRIP = 1024  # rows of a block whose covariances stay in the cache


class _Nodes(NamedTuple):
    """The variables in the order of a block's rows."""

    variable: Indices
    place: Indices
    solved: Mask  # whether it is ever a column
    floor: Doubles
    least: Doubles


@dataclass
class ScreenedSieve:
    """The `Sieve` that the inverses are given."""

    floor: Doubles  # infinite if only the listed pairs are allowed
    least: Doubles  # no pair weighs less than least_i least_j
    near: float  # a pair this close to violating is a suspect too
    listed: Objective | None  # the screened pairs, if the pattern may lack some of them
    rough: list[RoughCorrelations]
    room: float  # bytes

    def rows_missing_from(self, pattern: Pattern) -> Indices:
        pairs = self.listed.pairs if self.listed else Pairs.join([])
        return pairs.rows[pattern.lacks(pairs)]

    @property
    def is_closed(self) -> bool:
        """Whether only the listed pairs matter."""
        return not np.isfinite(self.floor[0])

    def partners(self, by_node: Indices, place: Indices) -> Callable[[Indices], Indices] | None:
        if not (self.is_closed and self.listed):
            return None
        starts, neighbours, _ = self.listed.pattern.by_rows

        def of(nodes: Indices) -> Indices:
            rows = [neighbours[starts[i] : starts[i + 1]] for i in by_node[nodes]]
            found = place[np.concatenate(rows)]
            return found[found >= nodes[0]]

        return of

    def in_order(self, by_node: Indices, solved: Mask) -> Callable[[Block], Pairs]:
        place = inverse_permutation(by_node)
        nodes = _Nodes(by_node, place, solved, self.floor[by_node], self.least[by_node])
        listed = self.listed and (self.listed.pattern.by_rows, self.listed.s, self.listed.weights)

        def sift(block: Block) -> Pairs:
            found = [Pairs(*_listed(block, nodes, *listed, self.near))] if listed else []
            if not self.is_closed:
                found += self._unlisted(block, nodes)
            return Pairs.join(found)

        return sift

    def _unlisted(self, block: Block, nodes: _Nodes) -> Iterator[Pairs]:
        rows, counts = _large_rows(block, nodes)
        for span in spans(len(rows), _STRIP):
            yield self._sifted(block, nodes, rows[slice(*span)], int(counts[slice(*span)].sum()))

    def _sifted(self, block: Block, nodes: _Nodes, own: Indices, large: int) -> Pairs:
        """By ever finer estimates of some rows' covariances, while the suspects are many."""
        shape = len(own), len(block.columns)
        suspects = None
        for rough in self.rough:
            if _DEAR * (large if suspects is None else suspects.size) <= math.prod(shape):
                break
            s, error = rough.block(nodes.variable[own], nodes.variable[block.columns])
            suspects = Pairs(*_doubtful(block, nodes, own, s, error + self.near, large))
        if suspects is None:
            return Pairs(*_doubtful(block, nodes, own, np.zeros(shape, np.float32), np.inf, large))
        return suspects


@lean_kernel
def _is_its_turn(block: Block, nodes: _Nodes, row: int, column: int) -> bool:
    """Each pair belongs to one block alone."""
    if not block.first <= row < block.stop:
        return False
    return row > column or not nodes.solved[row] or row < block.alone


@kernel
def _listed(
    block: Block, nodes: _Nodes, places: Rows, s: Doubles, weights: Doubles, near: float
) -> tuple[Indices, Indices, Doubles]:
    """The listed suspects. Every listed entry of the block is then set to zero."""
    room = count = 0
    for column in block.columns:
        room += places.starts[nodes.variable[column] + 1] - places.starts[nodes.variable[column]]
    rows, columns, values = np.empty(room, np.int32), np.empty(room, np.int32), np.empty(room)
    for c, column in enumerate(block.columns):
        j = nodes.variable[column]
        for k in range(places.starts[j] + 1, places.starts[j + 1]):
            i, entry = places.columns[k], places.values[k]
            if _is_its_turn(block, nodes, nodes.place[i], column):
                value = block.values[nodes.place[i], c]
                block.values[nodes.place[i], c] = 0.0
                rows[count], columns[count], values[count] = min(i, j), max(i, j), value
                count += 1 if abs(s[entry] - value) > weights[entry] - near else 0
    return rows[:count], columns[:count], values[:count]


@kernel
def _large_rows(block: Block, nodes: _Nodes) -> tuple[Indices, Indices]:
    """The rows that have entries above the floor, and how many."""
    floors = np.empty(len(block.columns))
    for c, column in enumerate(block.columns):
        floors[c] = nodes.floor[column]
    rows, counts = np.empty(block.stop, np.int64), np.empty(block.stop, np.int64)
    found = 0
    for row in range(block.first, block.stop):
        floor = nodes.floor[row]
        count = 0
        for c in range(len(floors)):
            count += 1 if abs(block.values[row, c]) > floor * floors[c] else 0
        if count:
            rows[found], counts[found] = row, count
            found += 1
    return rows[:found], counts[:found]


@kernel
def _may_violate(s: float, w: float, slack: float, weight: float, floor: float) -> bool:
    return (abs(s - w) + slack > weight) & (abs(w) > floor)


@kernel
def _doubtful(
    block: Block, nodes: _Nodes, own: Indices, s: Singles, slack: float, room: int
) -> tuple[Indices, Indices, Doubles]:
    """The suspects among some rows, whose covariances are within `slack` of `s`."""
    floors, least = np.empty(len(block.columns)), np.empty(len(block.columns))
    for c, column in enumerate(block.columns):
        floors[c], least[c] = nodes.floor[column], nodes.least[column]
    rows, columns, values = np.empty(room, np.int32), np.empty(room, np.int32), np.empty(room)
    count = 0
    for k, row in enumerate(own):
        weight, floor = nodes.least[row], nodes.floor[row]
        has_doubts = False  # a first pass without a branch, since most rows have none
        for c in range(len(floors)):
            w = np.float64(block.values[row, c])
            has_doubts |= _may_violate(s[k, c], w, slack, weight * least[c], floor * floors[c])
        for c in range(len(floors) if has_doubts else 0):
            w = np.float64(block.values[row, c])
            is_doubtful = _may_violate(s[k, c], w, slack, weight * least[c], floor * floors[c])
            if is_doubtful and _is_its_turn(block, nodes, row, block.columns[c]):
                i, j = nodes.variable[row], nodes.variable[block.columns[c]]
                rows[count], columns[count], values[count] = min(i, j), max(i, j), w
                count += 1
    return rows[:count], columns[:count], values[:count]
