"""The ascent over a series of alphas, each beginning with the last one's W and regressions."""

import numpy as np

from maxdet.problem.pairs import Pairs
from maxdet.problem.problem import Problem
from maxdet.solvers.arrays import Doubles
from maxdet.solvers.certificate.after_ascent import precision_of
from maxdet.solvers.exact.ascent import filling
from maxdet.solvers.exact.ascent.convergence import restart, stop, suitable_type
from maxdet.solvers.exact.ascent.sweep import sweep_some
from maxdet.solvers.pattern.workspace import MOST_SWEEPS, DenseWorkspace
from maxdet.solvers.stepping import CONVERGED

_MOST_VARIABLES = 2500  # beyond this, splitting into components pays for itself
_MOST_SWEEPS = 300
_BYTES_PER_PAIR = 48
_LEEWAY = 25.0  # the usual goals keep a margin, since a failed certificate is dear


def can_walk(problem: Problem, room: float) -> bool:
    n = problem.covariance.n
    penalty = problem.penalty
    is_small = 1 < n <= _MOST_VARIABLES and _BYTES_PER_PAIR * n**2 <= room
    return is_small and not penalty.has_prior and penalty.at(1.0).least > 0


class Walk:
    """The variables are in the order in which they gain edges, so only the first need sweeping."""

    def __init__(self, problem: Problem, least: float) -> None:
        covariance = problem.covariance.with_ridge(None)
        unit = problem.penalty.at(1.0)
        variables = np.arange(covariance.n)
        scale = 1 / np.sqrt(covariance.variances)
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
        workspace = DenseWorkspace.of(np.array([0, len(s)]), dtype)
        workspace.active[0] = 0
        self.workspace = workspace._replace(s=workspace.blank())
        workspace.matrix(self.workspace.s)[: len(s), : len(s)] = s[self.order].take(
            self.order, axis=1
        )
        self.power = 0.5 if len(weights) == 1 else 1.0
        self.weights = filling.padded_weights(workspace, unit.block(self.order, self.scale))
        self.s = self.workspace.s
        ridge = unit.ridge(len(s))
        self.ridge = None if ridge is None else ridge[self.order] * self.scale**2

    def at(self, alpha: float, tol: float) -> tuple[Doubles, Pairs] | None:
        """The diagonal and edges, in the caller's terms. None if the ascent fails."""
        workspace = self.workspace._replace(weights=self.weights * float(alpha**self.power))
        scale = self.scale
        if self.ridge is not None:
            shrinkage = 1 / np.sqrt(1 + alpha * self.ridge)
            workspace, scale = self._shrunk(workspace, shrinkage), scale * shrinkage
        workspace.active[0] = max(workspace.active[0], self.levels.searchsorted(-alpha))
        shares = filling.make_feasible(workspace)
        restart(workspace.convergence, workspace.active, shares, _LEEWAY * tol)
        workspace.convergence[:, MOST_SWEEPS] = _MOST_SWEEPS
        position = np.zeros(2, np.int64)
        is_moving = True
        while is_moving:
            workspace, is_moving = sweep_some(workspace, 1, position)
        self.workspace = workspace
        if stop(workspace) != CONVERGED or not (x := precision_of(workspace)):
            return None
        diagonal = np.empty(len(self.order))
        diagonal[self.order] = x.diagonal * scale**2
        return diagonal, x.edges.scaled(scale).renumbered(self.order)

    def _shrunk(self, workspace: DenseWorkspace, shrinkage: Doubles) -> DenseWorkspace:
        """A penalty on the diagonal adds to the variances, which must be scaled to one again."""
        row = filling.padded_weights(workspace, shrinkage[None])
        s = workspace.matrix(self.s) * row.astype(self.s.dtype)
        s[: len(shrinkage)] *= row[: len(shrinkage), None]
        np.fill_diagonal(s, 1.0)
        weights = workspace.matrix(workspace.weights) * row
        if len(weights) > 1:
            weights *= row[: len(weights), None]
        return workspace._replace(s=s.ravel(), weights=weights.ravel())
