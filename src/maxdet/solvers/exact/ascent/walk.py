"""The ascent over a series of alphas, each beginning with the last one's W and regressions."""

import numpy as np

from maxdet.problem.pairs import Pairs
from maxdet.problem.problem import Problem
from maxdet.runtime.jit import Array
from maxdet.solvers.exact.ascent import filling
from maxdet.solvers.exact.ascent.estimate import precision_of
from maxdet.solvers.exact.ascent.pace import first_goals, restart, suitable_type
from maxdet.solvers.exact.ascent.squares import CHANGE, GOAL, Squares
from maxdet.solvers.exact.ascent.sweep import sweep_some

_MOST_VARIABLES = 2500  # beyond this, splitting into components pays for itself
_LEEWAY = 5.0  # the usual goals keep a margin, since a failed certificate is dear


def can_walk(problem: Problem, room: float) -> bool:
    n, penalty = problem.covariance.n, problem.penalty
    is_small = 1 < n <= _MOST_VARIABLES and 48 * n**2 <= room
    return is_small and not penalty.has_prior and penalty.at(1.0).least > 0


class Walk:
    """The variables are in the order in which they gain edges, so only the first need sweeping."""

    def __init__(self, problem: Problem, least: float) -> None:
        covariance, unit = problem.covariance.with_ridge(None), problem.penalty.at(1.0)
        variables, scale = np.arange(covariance.n), 1 / np.sqrt(covariance.variances)
        s, weights = covariance.correlations(variables), unit.block(variables, scale)
        ratios = np.abs(s)
        np.fill_diagonal(ratios, 0.0)
        if len(weights) == 1:
            levels = np.divide(ratios, weights, out=ratios).max(axis=1) / weights[0]
        else:
            levels = np.divide(ratios, weights, out=ratios, where=weights > 0).max(axis=1)
        del ratios
        self.order = np.argsort(-levels, kind="stable").astype(np.int32)
        self.levels, self.scale = -levels[self.order], scale[self.order]
        dtype = suitable_type(len(s), least * unit.least * scale.min() ** 2)
        squares = Squares.of(np.array([0, len(s)]), dtype)
        squares.active[0] = 0
        self.squares = squares._replace(s=squares.blank())
        squares.matrix(self.squares.s)[: len(s), : len(s)] = s[self.order].take(self.order, axis=1)
        self.power = 0.5 if len(weights) == 1 else 1.0
        self.weights = filling.padded_weights(squares, unit.block(self.order, self.scale))
        self.s, ridge = self.squares.s, unit.ridge(len(s))
        self.ridge = None if ridge is None else ridge[self.order] * self.scale**2

    def at(self, alpha: float, tol: float) -> tuple[Array, Pairs] | None:
        """The diagonal and edges, in the caller's terms. None if the ascent fails."""
        squares = self.squares._replace(weights=self.weights * float(alpha**self.power))
        scale = self.scale
        if self.ridge is not None:
            shrinkage = 1 / np.sqrt(1 + alpha * self.ridge)
            squares, scale = self._shrunk(squares, shrinkage), scale * shrinkage
        squares.active[0] = max(squares.active[0], self.levels.searchsorted(-alpha))
        goals = first_goals(squares.active, _LEEWAY * tol)
        restart(squares.pace, filling.make_feasible(squares), goals)
        place, is_moving = np.zeros(2, np.int64), True
        while is_moving:
            squares, is_moving = sweep_some(squares, 1, place)
        self.squares, pace = squares, squares.pace[0]
        if not pace[CHANGE] <= pace[GOAL] or not (x := precision_of(squares)):
            return None
        diagonal = np.empty(len(self.order))
        diagonal[self.order] = x.diagonal * scale**2
        return diagonal, x.edges.scaled(scale).renumbered(self.order)

    def _shrunk(self, squares: Squares, shrinkage: Array) -> Squares:
        """A penalty on the diagonal adds to the variances, which must be scaled to one again."""
        row = filling.padded_weights(squares, shrinkage[None])
        s = squares.matrix(self.s) * row
        s[: len(shrinkage)] *= row[: len(shrinkage), None]
        np.fill_diagonal(s, 1.0)
        weights = squares.matrix(squares.weights) * row
        if len(weights) > 1:
            weights *= row[: len(weights), None]
        return squares._replace(s=s.ravel(), weights=weights.ravel())
