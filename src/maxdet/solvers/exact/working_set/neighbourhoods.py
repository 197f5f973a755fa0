"""A preconditioner for the Hessian, from each variable's neighbourhood in the support.

Let B_j be W among variable j and its neighbours, and let Row(p) multiply row j of a matrix by
B_j^p, and Col(p) its column j. The symmetric part of Row(-½) Col(-1) Row(-½) is definite, and on a
clique it is the Hessian's inverse. Here B_j is a diagonal plus the one direction that the
neighbours share, their prediction of variable j, so that its powers have a closed form.
"""

import math
from typing import NamedTuple

import numpy as np

from maxdet.runtime.jit import Array, kernel, lean_kernel
from maxdet.solvers.exact.inverses.pattern import Pattern, Rows

_LEAST = 0.5  # of 1 / X_ii, which a neighbour's variance in B_j would exceed if B_j were exact


class Neighbourhoods(NamedTuple):
    """B_j = Δ^½ (I + ψ ψᵀ) Δ^½, laid out by rows."""

    places: Rows
    mirrors: Array
    scales: Array  # Δ^-½; zero at an entry that is held
    directions: Array  # ψ, as a unit vector
    shrinkages: Array  # (1 + ‖ψ‖²)^-½

    @classmethod
    def of(cls, pattern: Pattern, x: Array, w: Array, is_free: Array) -> "Neighbourhoods":
        return cls(pattern.by_rows, pattern.mirrors, *_blocks(pattern.by_rows, x, w, is_free))

    def precondition(self, residual: Array) -> Array:
        out = np.zeros(len(residual))
        _precondition(self, residual, np.empty((2, len(self.scales)), np.float32), out)
        return out


@kernel
def _blocks(places: Rows, x: Array, w: Array, is_free: Array) -> tuple[Array, Array, Array]:
    scales, directions = (
        np.zeros(len(places.values), np.float32),
        np.zeros(len(places.values), np.float32),
    )
    shrinkages = np.empty(len(places.starts) - 1, np.float32)
    for j in range(len(shrinkages)):
        shared, square = max(w[j] - 1 / x[j], 1e-6), 1e-20
        root = math.sqrt(shared)
        for k in range(places.starts[j], places.starts[j + 1]):
            i, entry = places.columns[k], places.values[k]
            if is_free[entry]:
                loading = (shared if i == j else w[entry]) / root
                scales[k] = 1 / math.sqrt(max(w[i] - loading**2, _LEAST / x[i]))
                directions[k] = loading * scales[k]
                square += directions[k] ** 2
        for k in range(places.starts[j], places.starts[j + 1]):
            directions[k] /= math.sqrt(square)
        shrinkages[j] = 1 / math.sqrt(1 + square)
    return scales, directions, shrinkages


@lean_kernel
def _precondition(blocks: Neighbourhoods, residual: Array, room: Array, out: Array) -> None:
    (starts, _, entries), mirrors, scales, _, _ = blocks
    first, second = room[0], room[1]
    for k in range(len(first)):
        first[k] = residual[np.uint64(entries[k])] * scales[k]
    _shrink(blocks, first, 1)
    for k in range(len(first)):
        second[k] = first[mirrors[k]] * scales[k]
    _shrink(blocks, second, 2)
    for k in range(len(first)):
        first[k] = second[mirrors[k]] * scales[mirrors[k]]
    _shrink(blocks, first, 1)
    for k in range(len(first)):
        out[np.uint64(entries[k])] += first[k] * scales[k] / 2
    for j in range(len(starts) - 1):
        out[j] *= 2


@lean_kernel
def _shrink(blocks: Neighbourhoods, values: Array, power: int) -> None:
    starts, directions = blocks.places.starts, blocks.directions
    for j in range(len(starts) - 1):
        along, shrinkage = np.float32(0), blocks.shrinkages[j]
        for k in range(np.uint64(starts[j]), np.uint64(starts[j + 1])):
            along += directions[k] * values[k]
        along *= np.float32(1) - (shrinkage if power == 1 else shrinkage * shrinkage)
        for k in range(np.uint64(starts[j]), np.uint64(starts[j + 1])):
            values[k] -= along * directions[k]
