"""The barrier f(X) = -log det X and its conjugate f*(S), at a point of a clique tree's layout."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from maxdet.chordal.batches import Batches
from maxdet.chordal.cholesky import cholesky
from maxdet.chordal.completion import completion
from maxdet.chordal.conjugate_hessian import conjugate_hessian
from maxdet.chordal.hessian import hessian
from maxdet.chordal.panels import cut_into_panels, links_of
from maxdet.chordal.projected_inverse import projected_inverse
from maxdet.chordal.solve import solve_down, solve_up
from maxdet.chordal.tree import CliqueTree
from maxdet.chordal.workspace import Workspace
from maxdet.runtime.jit import Array
from maxdet.runtime.team import interruptibly, work_together
from maxdet.runtime.threads import suitable_blas_threads


class Layout:
    """What all factorisations on one embedding share."""

    def __init__(self, tree: CliqueTree) -> None:
        self.tree = cut_into_panels(tree)
        self.links = links_of(self.tree)
        sizes = np.diff(self.tree.first)
        self.heights = sizes + np.diff(self.tree.separator_start)
        self.flops = float((sizes * np.square(self.heights + 0.0)).sum())

    def share(self, kernel: Callable[..., bool], *arrays: Array) -> bool:
        """Run a kernel over all panels, on every thread."""
        room, kind = self.tree.most_nodes * self.tree.most_separator, arrays[0].dtype

        def member() -> Callable[[Array], bool]:
            return partial(kernel, self.tree, self.links, *arrays, np.empty(room, kind))

        return work_together(member, len(self.heights), self.flops / 30 + 1000 * len(self.heights))


class Barrier:
    """f at X. `logdet` is NaN if X is not positive definite, and then nothing else is defined."""

    def __init__(
        self, layout: Layout, positions: Array, x: Array, dtype: type = np.float64
    ) -> None:
        """X holds `x` at these positions of the layout's tree."""
        self.layout, self.tree = layout, layout.tree
        self._values: Array = np.zeros(self.tree.n_values, dtype)
        self._values[positions] = x
        self.factor, logdets = np.empty_like(self._values), np.empty(len(layout.heights))
        definite = layout.share(cholesky, self._values, self.factor, logdets)
        self.logdet = float(logdets.sum()) if definite else math.nan

    @property
    def definite(self) -> bool:
        return math.isfinite(self.logdet)

    @cached_property
    def inverse(self) -> Array:
        """X⁻¹ on the embedding: minus the gradient."""
        self.layout.share(projected_inverse, self.factor, self._values)
        return self._values

    def hessian(self, y: Array) -> Array:
        out = np.zeros(self.tree.n_values)
        arrays = self.factor, self.inverse, y.copy(), out, Workspace.of(self.tree)
        with suitable_blas_threads(self.tree.most_separator):
            interruptibly(partial(hessian, self.tree, *arrays), 7 * self.layout.flops)
        return out

    def solve(
        self,
        sides: Array,
        up: Array | None = None,
        down: Array | None = None,
        end: int | None = None,
    ) -> None:
        """Overwrite `sides`, which has a row for each node, with X⁻¹ times it.

        `up` may list the panels that are not zero, and `down` those that are wanted. Nodes from
        `end` on already hold their part of the answer.
        """
        every = np.arange(len(self.layout.heights))
        scratch = np.empty((self.layout.heights.max(), sides.shape[1]), sides.dtype)
        solve_up(
            self.tree,
            self.factor,
            sides,
            scratch,
            every if up is None else up,
            len(sides) if end is None else end,
        )
        solve_down(self.tree, self.factor, sides, scratch, every if down is None else down)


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
