"""The objective with L eliminated, and its gradient.

Let m be the eigenvalues above one of (C - M) S, and F their vectors times √(m - 1). The best L
lowers the graphical lasso's objective by Σ (m - 1 - log m), and the gradient is C - F Fᵀ - S⁻¹.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from maxdet.chordal.embedding import embed_for_factoring
from maxdet.chordal.supernodes import find_supernodes
from maxdet.problem.pairs import Pairs
from maxdet.problem.problem import Problem
from maxdet.runtime.memory import fits, require_memory
from maxdet.screening.screen import Screened
from maxdet.solvers.arrays import Doubles
from maxdet.solvers.inverses.chordal import (
    ChordalInverse,
    ChordalInverter,
    factor_bytes,
    factor_seconds,
)
from maxdet.solvers.inverses.push import PushInverse, PushInverter
from maxdet.solvers.latent.correlation import Correlation, correlation_of, has_root, row_products
from maxdet.solvers.latent.eigenpairs import Eigenpairs, Operator, eigenpairs
from maxdet.solvers.pattern.objective import Objective, Point, steepest
from maxdet.solvers.pattern.pattern import Rows
from maxdet.solvers.pattern.subproblem import Subproblem
from maxdet.solvers.settings import Settings

_SAMPLE_COPIES, _MATRIX_COPIES = 6, 3  # at the peak, which is in the count of eigenvalues
_BYTES_PER_VARIABLE = 3000  # the eigenvectors' basis, at a rank of about 20
# Pushing is probed before a round's new pairs have values, and slows several times as they get
# them. So a whole solve by it must promise to beat one factorisation, and a slow one.
_QUICK_FACTOR = 0.5  # seconds
# A factor in float32 gives W to this accuracy, unless S has large entries.
_SINGLE_ACCURACY, _LARGEST_IN_SINGLE = 1e-5, 30.0


@dataclass(frozen=True, eq=False)
class Model:
    """A problem on variables of unit variance."""

    problem: Problem
    correlation: Correlation
    mu: float
    settings: Settings
    most_rank: int

    @classmethod
    def of(cls, problem: Problem, mu: float, settings: Settings) -> "Model":
        covariance, n = problem.covariance, problem.covariance.n
        needed = float(_BYTES_PER_VARIABLE * n)
        if has_root(covariance):
            needed += 8.0 * _SAMPLE_COPIES * n * (covariance.n_samples or 0)
        else:
            needed += 8.0 * _MATRIX_COPIES * n**2
        advice = "keep fewer variables"
        if covariance.correlation == "spearman" and (covariance.n_samples or n) < n:
            advice = 'correlation="normal_scores" needs no square matrix'
        require_memory(needed, f"The latent model of {n:,} variables", advice, settings.room)
        return cls(problem, correlation_of(covariance), mu, settings, n)

    def at(self, alpha: float) -> "Model":
        problem = self.problem.at(alpha)
        if problem.penalty.on_diagonal:
            return replace(self, problem=problem, correlation=correlation_of(problem.covariance))
        return replace(self, problem=problem)

    @property
    def n(self) -> int:
        return self.problem.covariance.n

    @cached_property
    def shift(self) -> Doubles:
        """The diagonal of M, which is mu I in the user's units."""
        return self.mu * self.correlation.scale**2

    def weights(self, pairs: Pairs) -> Doubles:
        given = self.problem.penalty.weights(pairs.rows, pairs.columns)
        return pairs.with_values(given).scaled(self.correlation.scale).values

    def correlations(self, pairs: Pairs) -> Pairs:
        return pairs.with_values(self.correlation.entries(pairs.rows, pairs.columns))

    def objective_on(self, pairs: Pairs) -> Objective:
        return Objective.of(self.n, self.correlations(pairs), self.weights(pairs))

    def inverter_for(self, point: Point, may_push: bool) -> ChordalInverter | PushInverter:
        """A sparse factor, unless S is weakly coupled and its factor would fill in."""
        pattern, settings = point.objective.pattern, self.settings
        pusher = PushInverter(self._as_subproblem(point), pattern)
        if may_push and settings.inversion == "push":
            return pusher
        embedding = embed_for_factoring(pattern.to_graph())
        nodes = find_supernodes(embedding, padded=True)
        needed = 2 * factor_bytes(nodes)  # a line search holds two
        seconds = factor_seconds(nodes) if needed <= settings.room and fits(needed) else math.inf
        is_worth_a_probe = may_push and settings.allows("push") and seconds > _QUICK_FACTOR
        if is_worth_a_probe and PushInverter.seconds(pusher.problem, point, seconds) < seconds:
            return pusher
        what = f"The factor of {self.n:,} variables and {pattern.size - self.n:,} pairs"
        require_memory(needed, what, "raise alpha, or allow more hidden factors", settings.room)
        return ChordalInverter(pattern, embedding, nodes)

    def _as_subproblem(self, point: Point) -> Subproblem:
        screened = Screened(self.problem.covariance, Pairs.join([]), self.problem.penalty, 1.0, "")
        whole = np.arange(self.n), self.correlation.scale, np.array([0, self.n])
        return Subproblem(*whole, point.objective, screened, self.settings.room, lambda *_: None)


def as_matrix(rows: Rows) -> sparse.csr_array:
    n = len(rows.starts) - 1
    return sparse.csr_array(
        (rows.values, rows.columns.astype(np.int64), rows.starts.copy()), (n, n)
    )


def solver_of(inverse: ChordalInverse | PushInverse) -> Callable[[Doubles], Doubles]:
    """What multiplies a block of vectors by W: only roughly, if W was pushed."""
    if isinstance(inverse, ChordalInverse):
        return lambda vectors: inverse.times(vectors.T).T
    w = as_matrix(inverse.w)
    return lambda vectors: (w @ vectors.T).T


class Evaluation:
    """A definite S with its best L."""

    def __init__(
        self,
        point: Point,
        operator: Operator,
        inverse: ChordalInverse | PushInverse,
        pairs: Eigenpairs,
    ) -> None:
        self.point, self.operator = point, operator
        self.inverse, self.pairs = inverse, pairs
        self.factors = pairs.factors
        objective, x = point
        shared = row_products(self.factors, objective.pattern.rows, objective.pattern.columns)
        self.gradient = objective.s - shared - inverse.values
        self.slope = steepest(self.gradient, x, objective.weights)
        self.residual = float(np.abs(self.slope).max())

    @classmethod
    def at(
        cls,
        model: Model,
        point: Point,
        inverter: ChordalInverter | PushInverter,
        start: Eigenpairs | Doubles,
        accuracy: float,
    ) -> "Evaluation | None":
        """None unless S is shown to be definite. `accuracy` is that wanted of the gradient."""
        inverse: ChordalInverse | PushInverse | None
        is_rough = accuracy > _SINGLE_ACCURACY and point.x.max() < _LARGEST_IN_SINGLE
        if isinstance(inverter, ChordalInverter) and is_rough:
            inverse = inverter.invert(point.x, accuracy, np.float32)
        else:
            inverse = inverter.invert(point.x, accuracy)
        if inverse is None:
            return None
        s = as_matrix(point.objective.pattern.matrix(point.x))
        s.eliminate_zeros()
        operator = Operator(model.correlation, model.shift, s, solver_of(inverse), model.most_rank)
        return cls(point, operator, inverse, eigenpairs(operator, start, accuracy))

    def sharpened(self, start: Doubles, accuracy: float) -> "Evaluation":
        """With eigenpairs that are found anew from these vectors."""
        pairs = eigenpairs(self.operator, start, accuracy)
        return Evaluation(self.point, self.operator, self.inverse, pairs)

    @property
    def trace_penalty(self) -> float:
        return float(self.operator.shift @ np.square(self.pairs.loadings).sum(axis=1))

    @property
    def value(self) -> float:
        linear = self.point.objective.linear_terms(self.point.x).sum()
        return float(linear - self.inverse.logdet - self.pairs.gain)
