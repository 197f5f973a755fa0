"""What a fit is asked, checked once so that nothing below has to."""

from dataclasses import dataclass, replace

from maxdet.problem import validation
from maxdet.problem.penalty import Penalty
from maxdet.problem.precomputed import Precomputed
from maxdet.problem.samples import Samples
from maxdet.problem.types import Alpha, Matrix
from maxdet.runtime.errors import InputError

Covariance = Samples | Precomputed


@dataclass(frozen=True, eq=False)
class Problem:
    """With `n_edges`, screening sets the penalty's level so that it keeps that many pairs.

    The covariance always carries the penalty's ridge, however the problem was made or changed.
    """

    covariance: Covariance
    penalty: Penalty
    n_edges: int | None = None

    def __post_init__(self) -> None:
        ridged = self.covariance.with_ridge(self.penalty.ridge(self.covariance.n))
        object.__setattr__(self, "covariance", ridged)

    @classmethod
    def of(
        cls,
        covariance: Covariance,
        alpha: Alpha | None,
        prior: Matrix | None = None,
        n_edges: int | None = None,
        penalize_diagonal: bool = False,
    ) -> "Problem":
        if (alpha is None) == (n_edges is None):
            raise InputError("Give either alpha or n_edges, and not both.")
        n = covariance.n
        penalty = Penalty.of(0.0 if alpha is None else alpha, prior, n, covariance.names)
        if n_edges is not None:
            n_edges = validation.check_count(n_edges, "n_edges")
            total = n * (n - 1) // 2 if penalty.allowed is None else penalty.allowed.size
            if n_edges > total:
                raise InputError(f"n_edges is {n_edges:,}, but only {total:,} pairs are allowed.")
        return cls(covariance, replace(penalty, on_diagonal=bool(penalize_diagonal)), n_edges)

    def at(self, alpha: float) -> "Problem":
        return replace(self, penalty=self.penalty.at(alpha), n_edges=None)
