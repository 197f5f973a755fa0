"""A stand-in for the Hessian's inverse, from each variable's neighbourhood in the pattern.

Let B_j be W among variable j and its neighbours, and let T_j whiten it: T_j B_j T_jᵀ = I. Let
Row(T) multiply row j of a matrix by T_j, and Col its column j. The symmetric part of
Row(Tᵀ) Col(TᵀT) Row(T) is definite. On a clique, with T_j = B_j^-½, it is the Hessian's inverse.

That root is dear, so T_j has two factors. The first is the root for a diagonal plus the one
direction that the neighbours share, their prediction of variable j. The second is an inverse
Cholesky factor of what that leaves. It needs W between the neighbours, most of which the projected
inverse holds; the first factor's model supplies the rest.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from maxdet.chordal.barrier import Barrier
from maxdet.chordal.tree import CliqueTree
from maxdet.runtime.jit import kernel, lean_kernel
from maxdet.runtime.memory import aligned
from maxdet.runtime.threads import thread_map
from maxdet.solvers.arrays import Doubles, Floats, Indices, Singles
from maxdet.solvers.exact.working_set.slots import Slots, row_offset
from maxdet.solvers.vectors import LANES, add_run, dot_runs

_LEAST = 0.5  # of 1 / X_ii, which a neighbour's variance in B_j would exceed if B_j were exact
_LEAST_PIVOT = 0.2
_LEAST_SHARED, _TINY = 1e-6, 1e-20  # what is divided by
_WHITEN, _SOLVE, _UNWHITEN = 1, 3, 2  # by T, by TᵀT and by Tᵀ


class Neighbourhoods(NamedTuple):
    """The model of B_j is Δ^½ (I + ψ ψᵀ) Δ^½."""

    slots: Slots
    scales: Singles  # Δ^-½
    directions: Singles  # ψ, as a unit vector
    lengths: Singles  # ‖ψ‖²
    blocks: Singles
    spare: Singles

    @classmethod
    def of(cls, slots: Slots, x: Doubles, w: Doubles, barrier: Barrier) -> "Neighbourhoods":
        """`slots` must follow the order of the barrier, whose embedding may lack some pairs."""
        size, n = int(slots.starts[-1]), len(slots.counts)
        shapes = (size,), (size,), (n,), (int(slots.block_starts[-1]),), (2, size)
        made = cls(slots, *(aligned(shape, np.float32) for shape in shapes))
        made._share(partial(_model, made, x, w))
        made._share(partial(_gather, made, barrier.tree, barrier.inverse))
        made._share(partial(_factor, made))
        return made

    def solve(self, residual: Singles, factor: float = 1.0) -> None:
        """Overwrite the free entries with `factor` times the D whose W D W is about `residual`."""
        slots = self.slots
        first, second = self.spare
        self._share(partial(_multiply, self, _WHITEN, residual, slots.entries, first))
        self._share(partial(_multiply, self, _SOLVE, first, slots.mirrors, second))
        self._share(partial(_multiply, self, _UNWHITEN, second, slots.mirrors, first))
        _symmetric_part(slots, first, factor, residual)

    def _share(self, task: Callable[[tuple[int, int]], None]) -> None:
        list(thread_map(task, self.slots.shares(), self.slots.work))


@lean_kernel
def _model(own: Neighbourhoods, x: Doubles, w: Doubles, rows: tuple[int, int]) -> None:
    slots, scales, directions = own.slots, own.scales, own.directions
    for node in range(rows[0], rows[1]):
        j, start = slots.variables[node], slots.starts[node]
        square = _TINY
        shared = max(w[j] - 1 / x[j], _LEAST_SHARED)
        root = math.sqrt(shared)
        for k in range(start, start + slots.counts[node]):
            i = slots.variables[slots.nodes[k]]
            loading = (shared if i == j else w[slots.entries[k]]) / root
            scales[k] = 1 / math.sqrt(max(w[i] - loading**2, _LEAST / x[i]))
            directions[k] = loading * scales[k]
            square += directions[k] ** 2
        own.lengths[node] = square
        norm = square**-0.5
        for k in range(start, start + slots.counts[node]):
            directions[k] *= norm
        for k in range(start + slots.counts[node], slots.starts[node + 1]):
            scales[k] = directions[k] = 0.0


@kernel
def _gather(own: Neighbourhoods, tree: CliqueTree, w: Floats, nodes: tuple[int, int]) -> None:
    """Put these nodes' rows of W into their neighbours' blocks, with zero for what is unknown."""
    slots, blocks = own.slots, own.blocks
    panel, height = -1, 0
    places = np.zeros(len(tree.owner), np.uint32)  # one more than the row in the panel
    later = tree.separators[:0]
    for node in range(nodes[0], nodes[1]):
        if tree.owner[node] != panel:
            for other in later:
                places[other] = 0
            panel = tree.owner[node]
            first, stop = tree.first[panel], tree.first[panel + 1]
            later = tree.separators[tree.separator_start[panel] : tree.separator_start[panel + 1]]
            height = stop - first + len(later)
            for k in range(height):
                places[first + k if k < stop - first else later[k + first - stop]] = k + 1
        start = tree.block_start[panel] + (node - tree.first[panel]) * height - 1
        for slot in range(slots.starts[node], slots.starts[node] + slots.counts[node]):
            j = slots.nodes[slot]
            if slots.block_starts[j] == slots.block_starts[j + 1]:
                continue
            base, row = slots.starts[j], slots.mirrors[slot] - slots.starts[j]
            at = slots.block_starts[j] + row_offset(row)
            for q in range(row + 1):
                place = places[slots.nodes[np.uint64(base + q)]]
                blocks[np.uint64(at + q)] = w[np.uint64(start + place)] if place else 0.0


@kernel
def _factor(own: Neighbourhoods, rows: tuple[int, int]) -> None:
    slots = own.slots
    spare = np.empty(slots.starts[rows[1]] - slots.starts[rows[0]], np.float32)
    for j in range(rows[0], rows[1]):
        if slots.block_starts[j] < slots.block_starts[j + 1]:
            _whiten_block(own, j, spare)
            _invert_by_bordering(own.blocks, slots.block_starts[j], slots.counts[j], spare)


@lean_kernel
def _whiten_block(own: Neighbourhoods, j: int, image: Singles) -> None:
    """Apply the first factor on both sides of B_j's difference from its model."""
    start, count, block = own.slots.starts[j], own.slots.counts[j], own.slots.block_starts[j]
    blocks, scales, directions, length = own.blocks, own.scales, own.directions, own.lengths[j]
    whole = (count + LANES - 1) // LANES
    for k in range(whole * LANES):
        image[k] = 0.0
    for p in range(count):
        at, vectors = block + row_offset(p), p // LANES + 1
        scale, loading = scales[start + p], length * directions[start + p]
        for q in range(vectors * LANES):
            w = blocks[np.uint64(at + q)]
            slot = np.uint64(start + q)
            difference = w * scale * scales[slot] - loading * directions[slot]
            blocks[np.uint64(at + q)] = difference if (w != 0) & (q <= p) else np.float32(0)
        diagonal = blocks[at + p] - np.float32(1)
        blocks[at + p] = 0.0
        add_run(directions[start + p], blocks, at, image, 0, vectors)
        blocks[at + p] = diagonal
        image[p] += dot_runs(blocks, at, directions, start, vectors)
    cut = _cut(length)
    along = cut * dot_runs(image, 0, directions, start, whole) / np.float32(2)
    add_run(-along, directions, start, image, 0, whole)
    for p in range(count):
        at, vectors = block + row_offset(p), p // LANES + 1
        add_run(-cut * directions[start + p], image, 0, blocks, at, vectors)
        add_run(-cut * image[p], directions, start, blocks, at, vectors)


@lean_kernel
def _cut(length: float) -> float:
    """The share of a vector's part along ψ that whitening removes."""
    return np.float32(1) - np.float32(1) / np.sqrt(np.float32(1) + length)


@lean_kernel
def _invert_by_bordering(blocks: Singles, block: int, count: int, row: Singles) -> None:
    """Replace E by the inverse of the Cholesky factor of I + E, a row at a time."""
    for p in range(count):
        at, vectors = block + row_offset(p), p // LANES + 1
        explained = np.float32(0)
        for k in range(vectors * LANES):
            row[k] = 0.0
        earlier = block
        for q in range(p):
            length = q // LANES + 1
            part = dot_runs(blocks, earlier, blocks, at, length)
            add_run(-part, blocks, earlier, row, 0, length)
            explained += part * part
            earlier += LANES * length
        variance = max(1 + blocks[at + p], _LEAST_PIVOT)
        # Where the guessed entries disagree with the known ones, trust the regression less.
        trust = min(1.0, (variance - _LEAST_PIVOT) / (explained + _TINY))
        root = 1 / math.sqrt(variance - trust * explained)
        factor = np.float32(trust * root)
        for k in range(vectors * LANES):
            blocks[np.uint64(at + k)] = row[k] * factor
        blocks[at + p] = root


@kernel
def _multiply(
    own: Neighbourhoods,
    form: int,
    source: Singles,
    places: Indices,
    out: Singles,
    rows: tuple[int, int],
) -> None:
    slots, blocks, scales, directions = own.slots, own.blocks, own.scales, own.directions
    image = np.empty(slots.starts[rows[1]] - slots.starts[rows[0]], np.float32)
    for j in range(rows[0], rows[1]):
        start, stop, count = slots.starts[j], slots.starts[j + 1], slots.counts[j]
        span = range(np.uint64(start), np.uint64(stop))
        whole = (stop - start) // LANES
        cut = _cut(own.lengths[j])
        if form & _WHITEN:
            for k in span:
                out[k] = source[places[k]] * scales[k]
            along = dot_runs(out, start, directions, start, whole)
            add_run(-cut * along, directions, start, out, start, whole)
        else:
            for k in span:
                out[k] = source[places[k]]
        if slots.block_starts[j] < slots.block_starts[j + 1]:
            at = slots.block_starts[j]
            for k in range(stop - start):
                image[k] = 0.0
            for p in range(count):
                length = p // LANES + 1
                part = (
                    dot_runs(blocks, at, out, start, length) if form & _WHITEN else out[start + p]
                )
                if form & _UNWHITEN:
                    add_run(part, blocks, at, image, 0, length)
                else:
                    image[p] = part
                at += LANES * length
            for k in range(stop - start):
                out[np.uint64(start + k)] = image[k]
        if form & _UNWHITEN:
            along = dot_runs(out, start, directions, start, whole)
            add_run(-cut * along, directions, start, out, start, whole)
            for k in span:
                out[k] *= scales[k]


@lean_kernel
def _symmetric_part(slots: Slots, values: Singles, factor: float, out: Singles) -> None:
    for slot in slots.homes:
        total = values[slot] + values[slots.mirrors[slot]]
        out[slots.entries[slot]] = total * np.float32(factor / 2)
