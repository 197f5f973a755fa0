"""What a fit is asked, checked once so that nothing below has to."""

from dataclasses import dataclass, replace

from maxdet.problem import validation
from maxdet.problem.penalty import Penalty
from maxdet.problem.precomputed import Precomputed
from maxdet.problem.samples import Samples
from maxdet.problem.types import Alpha, Data, Matrix
from maxdet.runtime.errors import InputError

Covariance = Samples | Precomputed


def covariance_of(
    X: Data, precomputed: bool, standardize: bool, assume_centered: bool
) -> Covariance:
    if precomputed:
        return Precomputed.of(X, bool(standardize))
    return Samples.of(X, standardize, assume_centered)


@dataclass(frozen=True, eq=False)
class Problem:
    """With `n_edges`, screening sets the penalty's level so that it keeps that many pairs."""

    covariance: Covariance
    penalty: Penalty
    n_edges: int | None = None

    @classmethod
    def of(
        cls,
        covariance: Covariance,
        alpha: Alpha | None,
        prior: Matrix | None = None,
        n_edges: int | None = None,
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
        return cls(covariance, penalty, n_edges)

    def at(self, alpha: float) -> "Problem":
        return replace(self, penalty=self.penalty.at(alpha), n_edges=None)
