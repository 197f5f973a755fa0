"""W by the supernodal kernels, on a chordal embedding of the pattern."""

import warnings
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from maxdet.chordal.barrier import Barrier, Layout
from maxdet.chordal.columns import every_pair, some_columns
from maxdet.chordal.elimination import inverse_permutation
from maxdet.chordal.embedding import ChordalEmbedding, embed, embed_for_factoring, in_order
from maxdet.chordal.panels import WIDTH
from maxdet.chordal.supernodes import Supernodes, find_supernodes
from maxdet.chordal.tree import clique_tree
from maxdet.problem.pairs import Pairs
from maxdet.runtime.jit import Array
from maxdet.runtime.memory import require_memory
from maxdet.solvers.conjugate_gradients import Operator
from maxdet.solvers.exact.inverses.pattern import Pattern
from maxdet.solvers.exact.inverses.sieve import Sieve

_EPSILON = float(np.finfo(float).eps)
_ORDERING_FLOPS = 5000  # for each edge: what a new ordering costs, in a factorisation's operations


def factor_seconds(nodes: Supernodes) -> float:
    """The predicted time of a factorisation and its projected inverse, on one thread."""
    n, a = nodes.sizes + 0.0, nodes.separator_sizes + 0.0
    flops = n * (3 * a**2 + 4 * a * n + n**2)
    return float((flops / 3e10 + 1e-9 * a**2 + 1e-8 * n * (a + n) + 2e-6).sum())


def factor_bytes(nodes: Supernodes) -> float:
    """The factor and the projected inverse. A wide block is stored as panels of its triangle."""
    wide = nodes.sizes[nodes.sizes > WIDTH] + 0.0
    return 20 * (nodes.n_values - float((wide * (wide - WIDTH)).sum()) / 2)


class ChordalInverter:
    cheap_logdet = True

    def __init__(self, pattern: Pattern, embedding: ChordalEmbedding, nodes: Supernodes) -> None:
        self.pattern, self.layout = pattern, Layout(clique_tree(embedding.graph, nodes))
        self.tree, self.widest, self.embedding = self.layout.tree, nodes.widest, embedding
        self.positions = self.tree.positions(pattern.rows, pattern.columns)
        self.product_cost = 3 * factor_seconds(nodes) / pattern.size
        self.ordered_flops = embedding.flops  # when the order was found

    @classmethod
    def of(
        cls, pattern: Pattern, room: float, before: "ChordalInverter | None" = None
    ) -> "ChordalInverter":
        """Keeps the order of the inverter `before` if a new one would not pay."""
        graph = pattern.to_graph()
        embedding = before and in_order(graph, before.embedding.order, before.embedding.ordering)
        worth = before.ordered_flops + _ORDERING_FLOPS * graph.nnz if before else 0.0
        if not embedding or embedding.flops > worth:
            was_large = before and before.embedding.ordering == "metis"
            embedding, before = (
                embed(graph, "metis") if was_large else embed_for_factoring(graph),
                None,
            )
        nodes = find_supernodes(embedding, padded=True)
        what = (
            f"The factor of a component of {pattern.n:,} variables and {embedding.n_edges:,} edges"
        )
        require_memory(factor_bytes(nodes), what, "raise alpha, or give a prior")
        if factor_bytes(nodes) > room:
            warnings.warn(
                f"A component of {pattern.n:,} variables cannot be solved within memory_limit, "
                "and takes more: raise alpha, or give a prior.",
                stacklevel=1,
            )
        inverter = cls(pattern, embedding, nodes)
        inverter.ordered_flops = before.ordered_flops if before else embedding.flops
        return inverter

    def invert(
        self, x: Array, accuracy: float, dtype: type = np.float64
    ) -> "ChordalInverse | None":
        barrier = Barrier(self.layout, self.positions, x, dtype)
        return ChordalInverse(self, barrier, x[: self.pattern.n]) if barrier.definite else None


class ChordalInverse:
    error = error_outside = 0.0

    def __init__(self, inverter: ChordalInverter, barrier: Barrier, diagonal: Array) -> None:
        self.inverter, self.barrier, self.diagonal = inverter, barrier, diagonal
        self.is_double = barrier.factor.dtype == np.float64
        self.logdet, self.product_cost = barrier.logdet, inverter.product_cost

    @cached_property
    def values(self) -> Array:
        return self.barrier.inverse[self.inverter.positions].astype(np.float64, copy=False)

    def times(self, vectors: Array) -> Array:
        place = self.inverter.tree.place
        sides = np.empty(vectors.shape, self.barrier.factor.dtype)
        sides[place] = vectors
        self.barrier.solve(sides)
        return sides[place].astype(np.float64)

    def sandwich(self, support: Pattern, entries: Array) -> Operator:
        positions = self.inverter.positions[entries]

        def multiply(d: Array) -> Array:
            values = np.zeros(self.inverter.tree.n_values)
            values[positions] = d
            return self.barrier.hessian(values)[positions]

        return multiply

    def suspects(self, sieve: Sieve) -> Iterator[Pairs]:
        # Unless i and j are neighbours, W_ij is the covariance of their predictions from the
        # other variables, whose variances are W_ii - 1 / X_ii. If both are small, so is W_ij.
        n, place = len(sieve.floor), self.inverter.tree.place
        needed = self.values[:n] * (1 + 64 * _EPSILON) - 1 / self.diagonal > np.square(sieve.floor)
        if 4 * needed.sum() < n:
            needed[sieve.rows_missing_from(self.inverter.pattern)] = True
        if not needed.any():
            return iter(())
        by_node = inverse_permutation(place)
        if 4 * needed.sum() >= n:
            sift = sieve.in_order(by_node, np.ones(n, bool))
            wanted = sieve.partners(by_node, place) if sieve.is_closed else None
            return every_pair(self.barrier, sift, sieve.room, wanted)
        sift = sieve.in_order(by_node, needed[by_node])
        return some_columns(self.barrier, np.sort(place[needed]), sift, sieve.room)
