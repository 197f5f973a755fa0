"""A connected component, or a batch of small ones, numbered on its own."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from maxdet.problem.pairs import Pairs, find
from maxdet.solvers.arrays import Doubles, Indices, Mask
from maxdet.solvers.joint.problem import JointProblem
from maxdet.solvers.pattern.components import component_labels
from maxdet.solvers.pattern.pattern import Pattern
from maxdet.solvers.pattern.walk import cached_walk

_BATCH = 48  # variables; for fewer, the interpreter would cost more than the algebra
_WORTH_ORDERING = 1500  # variables


@dataclass(frozen=True, eq=False)
class Component:
    problem: JointProblem
    variables: Indices
    labels: Indices  # of the connected component of each
    links: Pairs  # with their covariances

    @property
    def n(self) -> int:
        return len(self.variables)

    @cached_property
    def deviations(self) -> Doubles:
        return np.sqrt(self.problem.variances[self.variables])

    @cached_property
    def _allowed_keys(self) -> Indices | None:
        allowed = self.problem.penalty.allowed
        if allowed is None:
            return None
        place = np.full(self.problem.n, -1, np.int32)
        place[self.variables] = np.arange(self.n)
        moved = allowed.renumbered(place)
        return np.sort(moved.take(moved.rows >= 0).keys())

    def allows(self, pairs: Pairs) -> Mask:
        if self._allowed_keys is None:
            return np.ones(pairs.size, bool)
        return find(self._allowed_keys, pairs.keys()) >= 0

    def units(self, pairs: Pairs) -> Doubles:
        """What turns each group's correlations at these pairs into covariances."""
        return self.deviations[pairs.rows] * self.deviations[pairs.columns]

    def alphas(self, pairs: Pairs) -> Doubles:
        return self.problem.penalty.weights(*pairs.renumbered(self.variables)[:2])

    def with_covariances(self, pairs: Pairs) -> Pairs:
        return pairs.with_values(self.problem.entries(*pairs.renumbered(self.variables)[:2]).values)

    def correlations(self, k: int, rows: slice, columns: slice) -> Doubles:
        """A block of group k's, with zeros between components."""
        covariance = self.problem.covariances[k]
        block = covariance.correlations_between(self.variables[rows], self.variables[columns])
        if self.labels[0] != self.labels[-1]:
            block *= self.labels[rows, None] == self.labels[columns]
        return block


def components_of(problem: JointProblem, links: Pairs) -> Iterator[Component]:
    """Largest first. They cover all but the isolated variables."""
    labels = component_labels(problem.n, links)
    sizes = np.bincount(labels)
    ranking = np.argsort(-sizes, kind="stable")
    labels, sizes = np.argsort(ranking)[labels], sizes[ranking]
    order = np.argsort(labels, kind="stable").astype(np.int32)
    links = links.renumbered(np.argsort(order).astype(np.int32)).sorted()
    bounds = np.append(0, np.cumsum(sizes[sizes > 1]))
    first = 0
    while first < bounds[-1]:
        stop = int(bounds[np.searchsorted(bounds, min(first + _BATCH, int(bounds[-1])))])
        own = links.take(slice(*np.searchsorted(links.rows, [first, stop])))
        own, variables = own.shifted(-first, -first), order[first:stop]
        if len(variables) >= _WORTH_ORDERING:
            walk = cached_walk(Pattern.of(len(variables), own).by_rows, problem.n_groups)
            own, variables = own.renumbered(np.argsort(walk).astype(np.int32)), variables[walk]
        yield Component(problem, variables, labels[variables], own)
        first = stop
