"""The barrier f(X) = -log det X and its conjugate f*(S), at a point of a clique tree's layout."""

import math
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from maxdet.chordal.batches import Batches
from maxdet.chordal.cholesky import cholesky
from maxdet.chordal.completion import completion
from maxdet.chordal.conjugate_hessian import conjugate_hessian
from maxdet.chordal.hessian import hessian
from maxdet.chordal.projected_inverse import projected_inverse
from maxdet.chordal.solve import solve
from maxdet.chordal.tree import CliqueTree
from maxdet.chordal.workspace import Workspace
from maxdet.runtime.jit import Array


class Barrier:
    """f at X. `logdet` is NaN if X is not positive definite, and then nothing else is defined."""

    def __init__(self, tree: CliqueTree, x: Array, work: Workspace) -> None:
        self.tree, self.work = tree, work
        self._factor = x.copy()
        self.logdet = cholesky(tree, self._factor, work)

    @property
    def definite(self) -> bool:
        return math.isfinite(self.logdet)

    @cached_property
    def inverse(self) -> Array:
        """X⁻¹ on the embedding: minus the gradient."""
        s = np.zeros(self.tree.n_values)
        projected_inverse(self.tree, self._factor, s, self.work)
        return s

    def hessian(self, y: Array) -> Array:
        out = np.zeros(self.tree.n_values)
        hessian(self.tree, self._factor, self.inverse, y.copy(), out, self.work)
        return out

    def inverse_columns(self, variables: Array) -> Array:
        """Whole columns of X⁻¹, with a row for each node."""
        _ = self.inverse  # which puts the factor in the form that `solve` takes
        sides = np.zeros((len(self.tree.place), len(variables)))
        sides[self.tree.place[variables], np.arange(len(variables))] = 1.0
        widest = max(self.tree.most_nodes, self.tree.most_separator)
        solve(self.tree, self._factor, sides, np.empty((widest, len(variables))))
        return sides


@dataclass(frozen=True)
class Conjugate:
    """f* at S. If S has no positive definite completion, `failed_clique` is not negative."""

    tree: CliqueTree
    batches: Batches
    logdet: float
    failed_clique: int
    x: Array  # the matrix whose inverse equals S on the embedding: minus the gradient
    regression: Array
    inverses: Array

    @classmethod
    def at(
        cls, tree: CliqueTree, s: Array, batches: Batches, *, with_hessian: bool = True
    ) -> "Conjugate":
        x, regression = np.zeros(tree.n_values), np.empty(tree.n_values)
        inverses = np.empty(tree.square_start[-1] if with_hessian else 0)
        visit = partial(completion, tree, s, regression, inverses, x)
        logdets, failures = zip(*batches.map(visit), strict=True)
        return cls(tree, batches, sum(logdets), max(failures), x, regression, inverses)

    def hessian(self, y: Array) -> Array:
        out = np.zeros(self.tree.n_values)
        self.batches.map(
            partial(conjugate_hessian, self.tree, self.regression, self.inverses, y, out)
        )
        return out
