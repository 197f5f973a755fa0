"""A warm-started walk over alphas, without certificates: what the selection rules compare."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, partial

from scipy import sparse

from maxdet.fitting.fit import screen_for_exact
from maxdet.fitting.maximum_likelihood import fit_on_edges
from maxdet.problem.pairs import Pairs
from maxdet.problem.problem import Covariance, Problem
from maxdet.runtime.errors import InfeasibleError
from maxdet.runtime.jit import Array
from maxdet.screening.screen import Screened
from maxdet.solvers.exact.ascent.small_walk import SmallWalk, is_small
from maxdet.solvers.exact.ascent.walk import Walk, can_walk
from maxdet.solvers.exact.solve import solve_exactly
from maxdet.solvers.inverses.dense import logdet_of
from maxdet.solvers.settings import Settings


@dataclass(frozen=True, eq=False)
class Rough:
    """An estimate that is about within the tolerance of an optimum, in the caller's units."""

    alpha: float
    diagonal: Array
    edges: Pairs
    covariance: Covariance = field(repr=False)
    find_logdet: Callable[[], float] = field(repr=False)

    @property
    def n_edges(self) -> int:
        return self.edges.size

    @cached_property
    def precision(self) -> sparse.csr_array:
        return self.edges.to_matrix(self.diagonal)

    @property
    def logdet(self) -> float:
        return self.find_logdet()

    @property
    def trace(self) -> float:
        """tr(CX)."""
        rows, columns, values = self.edges
        shared = self.covariance.entries(rows, columns) @ values if len(rows) else 0.0
        return float(self.covariance.variances @ self.diagonal + 2 * shared)


class RoughPath:
    """`least` is the least alpha likely to be asked for, and `start` a precision to begin from."""

    def __init__(
        self,
        problem: Problem,
        settings: Settings,
        least: float | None = None,
        start: sparse.csr_array | None = None,
    ) -> None:
        self.problem = problem
        self.settings = settings
        self.least = least
        self.start = start
        self.screened: Screened | None = None
        self.walk: Walk | None = None
        self.can_walk = can_walk(problem, settings.room)

    def at(self, alpha: float) -> Rough:
        """Alphas may come in any order, and are quickest if they fall."""
        if self.can_walk and alpha > 0:
            self.walk = self.walk or Walk(self.problem, min(alpha, self.least or alpha))
            if found := self.walk.at(alpha, self.settings.tol):
                logdet = partial(self._logdet, alpha, *found)
                return Rough(alpha, *found, self.problem.covariance, logdet)
            self.can_walk = False
            self.walk = None
        return self._solved(alpha)

    def _logdet(self, alpha: float, diagonal: Array, edges: Pairs) -> float:
        """A rough estimate of an ill-conditioned problem may fall short of being definite."""
        found = logdet_of(diagonal, edges)
        return self._solved(alpha).logdet if math.isnan(found) else found

    def _solved(self, alpha: float) -> Rough:
        if self.screened is None or alpha < self.screened.penalty.level:
            level = min(alpha, self.least or alpha)
            self.screened = screen_for_exact(self.problem.at(level), self.settings.options)
        optimum = solve_exactly(self.screened.at(alpha), self.settings, self.start)
        if optimum.failure and not (alpha > 0 and self.problem.covariance.semidefinite):
            raise InfeasibleError(f"{optimum.failure} There may be no optimum: raise alpha.")
        self.start = optimum.precision
        return self._rough(alpha, optimum.precision, optimum.logdet)

    def refit(self, rough: Rough, effort: float = 1.0) -> Rough:
        """The maximum-likelihood estimate on the same edges, with the errors of `fit_on_edges`."""
        found = fit_on_edges(self.problem.covariance, rough.edges, self.settings, effort=effort)
        return self._rough(rough.alpha, found.precision, found.logdet)

    def _rough(self, alpha: float, precision: sparse.csr_array, logdet: float) -> Rough:
        edges = Pairs.of(precision)
        return Rough(alpha, precision.diagonal(), edges, self.problem.covariance, lambda: logdet)


class SmallPath(RoughPath):
    """For thousands of small problems: it can score a whole grid without making each estimate."""

    def __init__(self, problem: Problem, settings: Settings, least: float | None = None) -> None:
        super().__init__(problem, settings, least)
        self.small = SmallWalk(problem) if is_small(problem) else None

    def at(self, alpha: float) -> Rough:
        if self.small and alpha > 0:
            if found := self.small.at(alpha, self.settings.tol):
                logdet = partial(self._logdet, alpha, *found)
                return Rough(alpha, *found, self.problem.covariance, logdet)
            self.small = None
        return super().at(alpha)

    def losses(self, alphas: list[float]) -> tuple[Array, Array] | None:
        """tr(CX) - log det X at each alpha, and the edges' count. None if only `at` can tell."""
        if not self.small or min(alphas, default=0.0) <= 0:
            return None
        if (found := self.small.losses(alphas, self.settings.tol)) is None:
            self.small = None
        return found
