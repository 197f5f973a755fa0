"""The dual of a completion problem, on the clique tree's layout.

The problem is scaled to a unit diagonal, which makes the iteration independent of the variables'
units. The dual variable y has one entry for each edge of the embedding outside the given pattern.
"""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from maxdet.chordal.barrier import Barrier, Conjugate, Layout
from maxdet.chordal.batches import Batches
from maxdet.chordal.panels import moved_to_panels
from maxdet.chordal.tree import CliqueTree, below_the_diagonal, outer_product
from maxdet.problem.pairs import Pairs
from maxdet.runtime.jit import kernel
from maxdet.solvers.arrays import Doubles, Indices
from maxdet.solvers.conjugate_gradients import dot


class DualProblem:
    def __init__(self, tree: CliqueTree, variances: Doubles, pairs: Pairs) -> None:
        self.tree, self.variances = tree, variances
        self.batches = Batches(tree)
        self.scale = 1 / np.sqrt(variances)
        self.correlations = pairs.scaled(self.scale)
        self.diagonal = tree.diagonal_positions()
        self.edges = tree.positions(pairs.rows, pairs.columns)
        is_fill = below_the_diagonal(tree)
        is_fill[self.edges] = False
        self.fill = np.flatnonzero(is_fill)
        self.shift = 0.0  # added to the diagonal while looking for a feasible start
        self.failed_clique = -1  # of the last evaluation

    def evaluate(self, y: Doubles) -> "ChordalDualPoint | None":
        s = self.matrix(np.full(len(self.scale), 1 + self.shift), self.correlations.values, -y)
        conjugate = Conjugate.at(self.tree, s, self.batches, with_hessian=len(y) > 0)
        del s
        self.failed_clique = conjugate.failed_clique
        return ChordalDualPoint(self, y, conjugate) if conjugate.failed_clique < 0 else None

    def matrix(
        self,
        diagonal: Doubles | None = None,
        edges: Doubles | None = None,
        fill: Doubles | None = None,
    ) -> Doubles:
        """These parts in the layout, and zeros elsewhere."""
        values = np.zeros(self.tree.n_values)
        for positions, part in ((self.diagonal, diagonal), (self.edges, edges), (self.fill, fill)):
            if part is not None:
                _put(values, positions, part)
        return values

    def barrier(self, diagonal: Doubles, edges: Doubles, fill: Doubles | None = None) -> Barrier:
        """f at the X with these parts."""
        layout, places = self._panels
        values = np.concatenate([diagonal, edges, *([] if fill is None else [fill])])
        return Barrier(layout, places[: len(values)], values)

    def inverse(self, barrier: Barrier) -> list[Doubles]:
        """X⁻¹ on the diagonal, and on the edges."""
        n = len(self.scale)
        _, places = self._panels
        return np.split(barrier.inverse[places[: n + len(self.edges)]], [n])

    @cached_property
    def _panels(self) -> tuple[Layout, Indices]:
        layout = Layout(self.tree)
        positions = np.concatenate([self.diagonal, self.edges, self.fill])
        return layout, moved_to_panels(self.tree, layout.tree, positions)

    def outer_on_fill(self, by_variable: Doubles) -> Doubles:
        by_node = np.empty_like(by_variable)
        by_node[self.tree.place] = by_variable
        return outer_product(self.tree, by_node, self.fill)

    @cached_property
    def units(self) -> tuple[Doubles, Doubles, Doubles]:
        """What turns X's diagonal, edges and fill into the user's units, up to one factor."""
        scale = self.scale / self.scale.max()
        given = self.correlations
        return scale**2, scale[given.rows] * scale[given.columns], self.outer_on_fill(scale)


class ChordalDualPoint:
    def __init__(self, problem: DualProblem, y: Doubles, conjugate: Conjugate) -> None:
        self.problem, self.y = problem, y
        self.value = conjugate.logdet - len(problem.scale)
        parts = [conjugate.x.take(at) for at in (problem.diagonal, problem.edges, problem.fill)]
        self.diagonal, self.edges, self.fill = parts
        self.conjugate = replace(conjugate, x=np.empty(0))  # the parts are all of it
        self.reported_feas = _fill_share(*map(np.multiply, parts, problem.units))
        # One variable in tiny units would dominate the norm above, and hide all others' errors.
        self.feas = max(self.reported_feas, _fill_share(*parts))

    def gradient(self) -> Doubles:
        return self.fill

    def hessian(self, direction: Doubles) -> Doubles:
        return self.conjugate.hessian(self.problem.matrix(fill=direction)).take(self.problem.fill)

    def precondition(self, residual: Doubles) -> Doubles:
        return residual * self._jacobi

    @cached_property
    def _jacobi(self) -> Doubles:
        return self.problem.outer_on_fill(1 / self.diagonal)


def _fill_share(diagonal: Doubles, edges: Doubles, fill: Doubles) -> float:
    """‖X on the fill‖ / ‖X‖, in the Frobenius norm."""
    outside = 2 * dot(fill, fill)
    return math.sqrt(outside / (outside + dot(diagonal, diagonal) + 2 * dot(edges, edges)))


@kernel
def _put(values: Doubles, positions: Indices, part: Doubles) -> None:
    """values[positions] = part, at several times NumPy's speed."""
    for k in range(len(positions)):
        values[np.uint64(positions[k])] = part[k]
