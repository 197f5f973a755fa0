"""W by the supernodal kernels, on a chordal embedding of the pattern."""

from collections.abc import Iterator

import numpy as np

from maxdet.chordal.barrier import Barrier
from maxdet.chordal.elimination import inverse_permutation
from maxdet.chordal.embedding import ChordalEmbedding
from maxdet.chordal.supernodes import Supernodes
from maxdet.chordal.tree import clique_tree
from maxdet.chordal.workspace import Workspace
from maxdet.problem.pairs import Pairs
from maxdet.runtime.jit import Array, kernel
from maxdet.runtime.threads import blas_threads, spans, thread_map
from maxdet.solvers.conjugate_gradients import Operator
from maxdet.solvers.exact.inverses.pattern import Pattern

_COLUMN_VALUES = 4_000_000
_EPSILON = float(np.finfo(float).eps)


def product_seconds(supernodes: Supernodes) -> float:
    """The predicted time of one Hessian product."""
    n, a = supernodes.sizes + 0.0, supernodes.separator_sizes + 0.0
    flops = n * (7 * a**2 + 10 * a * n + 3.5 * n**2)
    return float((flops / 3e10 + 3e-9 * (a + n) ** 2 + 1e-6).sum())


class ChordalInverter:
    name = "chordal"
    cheap_logdet = True

    def __init__(self, pattern: Pattern, embedding: ChordalEmbedding, nodes: Supernodes) -> None:
        self.pattern, self.tree = pattern, clique_tree(embedding.graph, nodes)
        self.work, self.widest = Workspace.of(self.tree), nodes.widest
        self.positions = self.tree.positions(pattern.rows, pattern.columns)
        self.product_cost = product_seconds(nodes) / pattern.size

    def invert(self, x: Array, accuracy: float) -> "ChordalInverse | None":
        values = np.zeros(self.tree.n_values)
        values[self.positions] = x
        barrier = Barrier(self.tree, values, self.work)
        return ChordalInverse(self, barrier, x[: self.pattern.n]) if barrier.definite else None


class ChordalInverse:
    error = error_outside = 0.0

    def __init__(self, inverter: ChordalInverter, barrier: Barrier, diagonal: Array) -> None:
        self.inverter, self.barrier, self.diagonal = inverter, barrier, diagonal
        self.logdet, self.values = barrier.logdet, barrier.inverse[inverter.positions]
        self.product_cost = inverter.product_cost

    def sandwich(self, support: Pattern, entries: Array) -> Operator:
        positions = self.inverter.positions[entries]

        def multiply(d: Array) -> Array:
            values = np.zeros(self.inverter.tree.n_values)
            values[positions] = d
            return self.barrier.hessian(values)[positions]

        return multiply

    def large_entries(self, floor: Array) -> Iterator[Pairs]:
        # Unless i and j are neighbours, W_ij is the covariance of their predictions from the
        # other variables, whose variances are W_ii - 1 / X_ii. If both are small, so is W_ij.
        n, place = len(floor), self.inverter.tree.place
        variances = self.values[:n]
        needed = variances * (1 + 64 * _EPSILON) - 1 / self.diagonal > np.square(floor)
        by_node = inverse_permutation(place)
        wanted = by_node[needed[by_node]]

        def batch(span: tuple[int, int]) -> Pairs:
            variables = wanted[slice(*span)]
            columns = self.barrier.inverse_columns(variables)
            room = columns.size
            found = Pairs(np.empty(room, np.int32), np.empty(room, np.int32), np.empty(room))
            return found.take(slice(_large(columns, by_node, variables, needed, floor, *found)))

        with blas_threads(1):
            yield from thread_map(batch, spans(len(wanted), min(_COLUMN_VALUES // n, 128)))


@kernel
def _large(
    w: Array,
    by_node: Array,
    variables: Array,
    solved: Array,
    floor: Array,
    rows: Array,
    columns: Array,
    values: Array,
) -> int:
    count = 0
    for node, i in enumerate(by_node):
        for c, j in enumerate(variables):
            if abs(w[node, c]) > floor[i] * floor[j] and (i < j or not solved[i]):
                rows[count], columns[count], values[count] = min(i, j), max(i, j), w[node, c]
                count += 1
    return count
