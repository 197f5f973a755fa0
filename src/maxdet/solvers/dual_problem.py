"""The dual of a completion problem, on the clique tree's layout.

The problem is scaled to a unit diagonal, which makes the iteration independent of the variables'
units. The dual variable y is a matrix in the layout that is zero on the given pattern.
"""

import math
from functools import cached_property

import numpy as np

from maxdet.chordal.barrier import Conjugate
from maxdet.chordal.tree import CliqueTree, outer_product
from maxdet.chordal.workspace import Workspace
from maxdet.pairs import Pairs
from maxdet.runtime.jit import Array
from maxdet.solvers.conjugate_gradients import dot


class DualProblem:
    def __init__(self, tree: CliqueTree, variances: Array, pairs: Pairs, has_fill: bool) -> None:
        self.tree, self.work, self.has_fill = tree, Workspace.of(tree), has_fill
        self.variances = variances
        self.scale = 1 / np.sqrt(variances)
        self.correlations = pairs.scaled(self.scale)
        self.diagonal = tree.diagonal_positions()
        self.edges = tree.positions(pairs.rows, pairs.columns)
        self.shift = 0.0  # added to the diagonal while looking for a feasible start
        self.failed_clique = -1  # of the last evaluation

    def evaluate(self, y: Array) -> "ChordalDualPoint | None":
        s = -y
        s[self.diagonal] = 1 + self.shift
        s[self.edges] = self.correlations.values
        conjugate = Conjugate.at(self.tree, s, self.work, with_hessian=self.has_fill)
        self.failed_clique = conjugate.failed_clique
        return ChordalDualPoint(self, y, conjugate) if conjugate.failed_clique < 0 else None

    def keep_fill(self, values: Array) -> Array:
        values[self.diagonal] = 0.0
        values[self.edges] = 0.0
        return values

    def outer(self, by_variable: Array) -> Array:
        by_node = np.empty_like(by_variable)
        by_node[self.tree.place] = by_variable
        return outer_product(self.tree, by_node)

    def fill_share(self, x: Array) -> float:
        """‖X on the fill‖ / ‖X‖, in the Frobenius norm. Uses `x` up."""
        diagonal, edges = x[self.diagonal], x[self.edges]
        fill = 2 * dot(self.keep_fill(x), x)
        return math.sqrt(fill / (fill + dot(diagonal, diagonal) + 2 * dot(edges, edges)))


class ChordalDualPoint:
    def __init__(self, problem: DualProblem, y: Array, conjugate: Conjugate) -> None:
        self.problem, self.y, self.conjugate = problem, y, conjugate
        self.value = conjugate.logdet - len(problem.scale)
        self.diagonal, self.edges = conjugate.x[problem.diagonal], conjugate.x[problem.edges]
        in_users_units = problem.outer(problem.scale / problem.scale.max())
        in_users_units *= conjugate.x
        self.reported_feas = problem.fill_share(in_users_units)
        # One variable in tiny units would dominate the norm above, and hide all others' errors.
        self.feas = max(self.reported_feas, problem.fill_share(conjugate.x))

    def gradient(self) -> Array:
        return self.conjugate.x  # `fill_share` has left only the fill

    def hessian(self, direction: Array) -> Array:
        return self.problem.keep_fill(self.conjugate.hessian(direction))

    def precondition(self, residual: Array) -> Array:
        return residual * self._jacobi

    @cached_property
    def _jacobi(self) -> Array:
        return self.problem.outer(1 / self.diagonal)

    def whole_x(self) -> Array:
        """X on the embedding, fill included."""
        x = self.conjugate.x.copy()
        x[self.problem.diagonal], x[self.problem.edges] = self.diagonal, self.edges
        return x
