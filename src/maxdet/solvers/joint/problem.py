"""The joint problem, and pairs that carry a value for each group."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from maxdet.problem.pairs import Pairs
from maxdet.problem.penalty import Penalty
from maxdet.problem.problem import Covariance
from maxdet.solvers.arrays import Doubles, Indices
from maxdet.solvers.joint.proximal import Proximal, coupling_terms, safe_margin


@dataclass(frozen=True, eq=False)
class JointProblem:
    """Minimise Σ_k weights_k (tr C_k X_k - log det X_k), plus the penalty of each ordered pair."""

    labels: list[object]
    plain_covariances: list[Covariance]
    weights: Doubles
    penalty: Penalty  # alpha, and the prior
    kind: int
    coupling: float

    @property
    def n(self) -> int:
        return self.plain_covariances[0].n

    @property
    def n_groups(self) -> int:
        return len(self.weights)

    @cached_property
    def covariances(self) -> list[Covariance]:
        """With any penalty on the diagonal as their ridge."""
        ridge = self.penalty.ridge(self.n)
        return [
            covariance.with_ridge(None if ridge is None else ridge / weight)
            for covariance, weight in zip(self.plain_covariances, self.weights, strict=True)
        ]

    @cached_property
    def variances(self) -> Doubles:
        """A row for each variable."""
        return np.column_stack([covariance.variances for covariance in self.covariances])

    @property
    def safe_margin(self) -> float:
        return safe_margin(self.kind, self.coupling, self.n_groups)

    def at(self, alpha: float | None, coupling: float) -> "JointProblem":
        penalty = self.penalty if alpha is None else self.penalty.at(alpha)
        return replace(self, penalty=penalty, coupling=coupling)

    def proximal(self) -> Proximal:
        return Proximal.of(self.kind, self.coupling, self.n_groups)

    def entries(self, rows: Indices, columns: Indices) -> Pairs:
        """These pairs with their covariances."""
        values = np.empty((len(rows), self.n_groups))
        for k, covariance in enumerate(self.plain_covariances if len(rows) else []):
            values[:, k] = covariance.entries(rows, columns)
        return Pairs(rows, columns, values)

    def cost(self, edges: Pairs) -> float:
        """The penalty, off the diagonal, of these entries of the X_k."""
        alphas = self.penalty.weights(edges.rows, edges.columns)
        coupled = self.coupling * coupling_terms(self.kind, edges.values).sum()
        return 2 * float((alphas * np.abs(edges.values).sum(axis=1)).sum() + coupled)


def joined(parts: list[Pairs], n_groups: int) -> Pairs:
    """`Pairs.join` for values with a column for each group."""
    empty = Pairs(np.empty(0, np.int32), np.empty(0, np.int32), np.empty((0, n_groups)))
    return Pairs(*map(np.concatenate, zip(empty, *parts, strict=True)))


def in_group(pairs: Pairs, k: int) -> Pairs:
    """Those whose value in group k is not zero."""
    return pairs.with_values(pairs.values[:, k]).take(pairs.values[:, k] != 0)
