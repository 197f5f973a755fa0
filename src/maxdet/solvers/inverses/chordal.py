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
from maxdet.chordal.supernodes import Supernodes, find_supernodes, with_trunk_last
from maxdet.chordal.tree import clique_tree
from maxdet.problem.pairs import Pairs
from maxdet.runtime.memory import aligned, require_memory
from maxdet.runtime.threads import spans, thread_map
from maxdet.solvers.arrays import Doubles, Floats, Indices
from maxdet.solvers.conjugate_gradients import Operator
from maxdet.solvers.inverses.inverse import Sieve
from maxdet.solvers.pattern.objective import Point
from maxdet.solvers.pattern.pattern import Pattern
from maxdet.solvers.pattern.subproblem import Subproblem

_ROUNDING = 64 * float(np.finfo(float).eps)
_ORDERING_FLOPS = 1500  # for each edge: so much dearer a factor pays for a new order in ten steps
_BYTES_PER_VALUE = 20  # the factor and the projected inverse, and indices
_FACTORS_PER_PRODUCT = 3  # what a Hessian product costs
_FEW_COLUMNS = 0.25  # of all; more are quicker in blocks that skip the upper triangle
_SIDES = 32  # vectors that one thread solves for at once
_LAST_RESORT = 1e9  # seconds
# Measured seconds for each operation, entry of a separator's block, factor entry, and supernode.
_SECONDS = np.array([1 / 3e10, 1e-9, 1e-8, 2e-6])


def factor_seconds(nodes: Supernodes) -> float:
    """The predicted time of a factorisation and its projected inverse, on one thread."""
    n, a = nodes.sizes.astype(float), nodes.separator_sizes.astype(float)
    flops = n * (3 * a**2 + 4 * a * n + n**2)
    return float(_SECONDS @ [flops.sum(), np.square(a).sum(), (n * (a + n)).sum(), len(n)])


def factor_bytes(nodes: Supernodes) -> float:
    """A wide block is stored as panels of its triangle."""
    wide = nodes.sizes[nodes.sizes > WIDTH].astype(float)
    return _BYTES_PER_VALUE * (nodes.n_values - float((wide * (wide - WIDTH)).sum()) / 2)


class ChordalInverter:
    has_cheap_logdet = True
    needs_whole_pattern = False

    def __init__(
        self, pattern: Pattern, embedding: ChordalEmbedding, nodes: Supernodes, room: float = np.inf
    ) -> None:
        self.pattern, self.embedding, self.room = pattern, embedding, room
        self.layout = Layout(clique_tree(embedding.graph, with_trunk_last(nodes)))
        self.tree = self.layout.tree
        self.blas_width = nodes.widest
        self.bytes = factor_bytes(nodes)
        self.positions = self.tree.positions(pattern.rows, pattern.columns)
        self.product_cost = _FACTORS_PER_PRODUCT * factor_seconds(nodes) / pattern.size
        self.ordered_flops = embedding.flops  # when the order was found

    @classmethod
    def of(cls, problem: Subproblem, pattern: Pattern) -> "ChordalInverter":
        return cls._checked(pattern, embed_for_factoring(pattern.to_graph()), problem.room)

    @staticmethod
    def seconds(problem: Subproblem, start: Point | None, to_beat: float) -> float:
        """Each product costs several factorisations, so any other way is preferred."""
        return _LAST_RESORT

    def on(self, pattern: Pattern) -> "ChordalInverter":
        """In the same order, unless a new one would pay."""
        graph, old = pattern.to_graph(), self.embedding
        embedding = in_order(graph, old.order, old.ordering)
        if embedding.flops > self.ordered_flops + _ORDERING_FLOPS * graph.nnz:
            anew = embed(graph, "metis") if old.ordering == "metis" else embed_for_factoring(graph)
            best = min(anew, embedding, key=lambda candidate: candidate.flops)
            return self._checked(pattern, best, self.room)
        inverter = self._checked(pattern, embedding, self.room)
        inverter.ordered_flops = self.ordered_flops
        return inverter

    @classmethod
    def _checked(
        cls, pattern: Pattern, embedding: ChordalEmbedding, room: float
    ) -> "ChordalInverter":
        nodes = find_supernodes(embedding, padded=True)
        size = f"{pattern.n:,} variables and {embedding.n_edges:,} edges"
        remedy = "raise alpha, or give a prior"
        require_memory(factor_bytes(nodes), f"The factor of a component of {size}", remedy)
        if factor_bytes(nodes) > room:
            warnings.warn(
                f"A component of {pattern.n:,} variables cannot be solved within memory_limit, "
                f"and takes more: {remedy}.",
                stacklevel=1,
            )
        return cls(pattern, embedding, nodes, room)

    def invert(
        self, x: Doubles, accuracy: float, dtype: type = np.float64
    ) -> "ChordalInverse | None":
        barrier = Barrier(self.layout, self.positions, x, dtype)
        return ChordalInverse(self, barrier, x[: self.pattern.n]) if barrier.definite else None


class ChordalInverse:
    error = error_outside = 0.0

    def __init__(self, inverter: ChordalInverter, barrier: Barrier, diagonal: Doubles) -> None:
        self.inverter, self.barrier, self.diagonal = inverter, barrier, diagonal
        self.is_double = barrier.factor.dtype == np.float64
        self.logdet = barrier.logdet
        self.product_cost = inverter.product_cost

    @cached_property
    def values(self) -> Doubles:
        return self.barrier.inverse[self.inverter.positions].astype(np.float64, copy=False)

    def times(self, vectors: Floats) -> Floats:
        """In the precision of the vectors."""
        tree = self.inverter.tree
        images = np.empty(vectors.shape, vectors.dtype)

        def solve(span: tuple[int, int]) -> None:
            sides = aligned((len(vectors), span[1] - span[0]), self.barrier.factor.dtype.type)
            sides[tree.place] = vectors[:, slice(*span)]
            self.barrier.solve(sides)
            images[:, slice(*span)] = sides[tree.place]

        list(thread_map(solve, spans(vectors.shape[1], _SIDES), tree.n_values))
        return images

    def hessian(self, support: Pattern, entries: Indices) -> Operator:
        positions = self.inverter.positions[entries]

        def multiply(d: Doubles) -> Doubles:
            values = np.zeros(self.inverter.tree.n_values)
            values[positions] = d
            return self.barrier.hessian(values)[positions]

        return multiply

    def suspects(self, sieve: Sieve) -> Iterator[Pairs]:
        # Unless i and j are neighbours, W_ij is the covariance of their predictions from the
        # other variables, whose variances are W_ii - 1 / X_ii. If both are small, so is W_ij.
        n = len(sieve.floor)
        needed = self.values[:n] * (1 + _ROUNDING) - 1 / self.diagonal > np.square(sieve.floor)
        if needed.mean() < _FEW_COLUMNS:
            needed[sieve.rows_missing_from(self.inverter.pattern)] = True
        if not needed.any():
            return iter(())
        place = self.inverter.tree.place
        by_node = inverse_permutation(place)
        if needed.mean() >= _FEW_COLUMNS:
            sift = sieve.in_order(by_node, np.ones(n, bool))
            return every_pair(self.barrier, sift, sieve.room, sieve.partners(by_node, place))
        sift = sieve.in_order(by_node, needed[by_node])
        return some_columns(self.barrier, np.sort(place[needed]), sift, sieve.room)
