"""A positive definite iterate, and what can be proved about it."""

from functools import cached_property

import numpy as np

from maxdet.problem.pairs import Pairs
from maxdet.runtime.errors import InfeasibleError
from maxdet.runtime.jit import Array
from maxdet.solvers.exact.inverses.inverse import Inverse
from maxdet.solvers.exact.model import Model, steepest
from maxdet.solvers.exact.outside import Verdict
from maxdet.solvers.exact.subproblem import Solution, Subproblem

_EPSILON = float(np.finfo(float).eps)
# If every admissible covariance has an eigenvalue below this, X cannot be had in float64.
_SINGULAR = 1e-9


class Iterate:
    def __init__(self, problem: Subproblem, model: Model, x: Array, inverse: Inverse) -> None:
        self.problem, self.model, self.x, self.inverse = problem, model, x, inverse
        self.gradient = model.s - inverse.values
        self.violations = np.abs(steepest(self.gradient, x, model.weights))
        self.residual = float(self.violations.max())
        self._verdict: Verdict | None = None

    @cached_property
    def norm(self) -> float:
        """A bound on X's largest eigenvalue."""
        return float(self.model.pattern.row_sums(np.abs(self.x)).max())

    @cached_property
    def rounding(self) -> float:
        """Rounding perturbs X by about ε ‖X‖, and so W_ij by ε ‖X‖ ‖W_i‖ ‖W_j‖."""
        n = self.model.pattern.n
        variances = self.inverse.values[:n]
        rough = _EPSILON * (64 + 4 * self.norm * float(variances.max() * variances.sum()))
        if (
            rough < 0.02 * self.residual
        ):  # as ‖W_i‖² ≤ W_ii tr W; a sharper bound is not worth a product
            return rough
        nodes = np.arange(n)
        squares = self.inverse.sandwich(self.model.pattern.take(nodes), nodes)(np.ones(n))
        return _EPSILON * (64 + 4 * self.norm * float(squares.max()))

    def clear_outside(self) -> None:
        """Take it as proved that no pair outside the model violates."""
        none = np.empty(0)
        self._verdict = Verdict(0.0, Pairs.join([]), none, none, np.zeros(self.model.pattern.n))

    def verdict(self, near: float) -> Verdict:
        """The first one stands: `near` changes only the pairs that it suggests."""
        if self._verdict is None:
            self._verdict = self.problem.outside.examine(self.model.pattern, self.inverse, near)
        return self._verdict

    def kkt(self, verdict: Verdict) -> float:
        return max(self.residual + self.inverse.error, verdict.bound) + self.rounding

    def has_optimum(self, verdict: Verdict) -> bool:
        """Moving W by its violations makes it admissible. If it stays definite, an optimum exists.

        A small residual alone shows nothing: it also falls to zero as X runs off to infinity.
        """
        if self.problem.surely_bounded:
            return True
        moves = self.model.pattern.row_sums(self.violations + self.inverse.error) + verdict.spread
        return bool(self.norm * (moves.max() + self.rounding) < 0.5)

    def refute(self) -> None:
        """For X ≻ 0 and any admissible covariance Z: λ_min(Z) tr X ≤ tr(S X) + Σ weights |X|."""
        if self.problem.surely_bounded:
            return
        problem, pattern = self.problem, self.model.pattern
        terms = np.bincount(pattern.rows, self.model.linear_terms(self.x), pattern.n)
        traces = np.add.reduceat(self.x[: pattern.n], problem.bounds[:-1])
        ceilings = np.add.reduceat(terms, problem.bounds[:-1]) / traces
        if ceilings[worst := int(ceilings.argmin())] > _SINGULAR:
            return
        first, stop = problem.bounds[worst : worst + 2]
        ray = self.x * ((pattern.rows >= first) & (pattern.rows < stop)) / traces[worst]
        own, edges = self._in_users_terms(ray)
        diagonal = np.zeros(problem.screened.covariance.n)
        diagonal[problem.variables] = own
        raise InfeasibleError(
            "The graphical lasso has no optimum: every matrix within alpha of the covariance has "
            f"an eigenvalue of at most {ceilings[worst]:.3g}, scaled to unit variances "
            "(the error's `ray` proves it). Raise alpha.",
            ray=edges.to_matrix(diagonal),
        )

    def change_to(self, other: "Iterate", use_logdet: bool) -> tuple[float, bool]:
        """The objective's change, and whether it stands out from the rounding of log det X."""
        trapezoid = self.model.change((self.gradient + other.gradient) / 2, self.x, other.x)
        noise = 1e3 * _EPSILON * float(self.x[: self.model.pattern.n].sum())
        if abs(trapezoid) < noise or not use_logdet:
            return trapezoid, abs(trapezoid) > max(noise, 1e-9 * self.model.pattern.n)
        linear = self.model.change(self.model.s, self.x, other.x)
        return linear - (other.inverse.logdet - self.inverse.logdet), True

    def solution(self, kkt: float, failure: str | None, inversion: str, *counts: int) -> Solution:
        logdet = self.inverse.logdet + 2 * float(np.log(self.problem.scale).sum())
        linear = float(self.model.linear_terms(self.x).sum())
        estimate = self._in_users_terms(self.x)
        return Solution(
            self.problem.variables, *estimate, logdet, linear, kkt, failure, inversion, *counts
        )

    def _in_users_terms(self, x: Array) -> tuple[Array, Pairs]:
        variables, scale = self.problem.variables, self.problem.scale
        edges = self.model.pattern.pairs(x)
        rows, columns, values = edges.take(edges.values != 0).scaled(scale)
        return x[: len(scale)] * scale**2, Pairs(variables[rows], variables[columns], values)
