"""Soft-thresholding of a covariance."""

from dataclasses import dataclass
from typing import Any, Unpack

from scipy import sparse

from maxdet.problem.building import build_problem
from maxdet.problem.parameters import with_shared_parameters
from maxdet.problem.types import Alpha, Data, Matrix
from maxdet.runtime.jit import Array
from maxdet.runtime.names import public
from maxdet.runtime.threads import blas_within_quota
from maxdet.screening.options import OptionKeywords, Options
from maxdet.screening.screen import screen


@public
@dataclass(frozen=True, eq=False)
class Thresholded:
    """The result of `threshold`.

    Attributes
    ----------
    matrix : sparse array
        C_λ: the variances, and sign(C_ij) (|C_ij| - alpha_ij) where |C_ij| > alpha_ij.
    alpha : float or matrix
        As given, or as chosen for `n_edges`.
    kernel : str
        The arithmetic that screened the pairs; several are joined by "+".
    n_edges : int
        The pairs that were kept.

    Examples
    --------
    >>> import maxdet
    >>> kept = maxdet.threshold([[2, -0.75], [-0.75, 1]], 0.25, precomputed=True)
    >>> kept.n_edges, kept.matrix.toarray().tolist()
    (1, [[2.0, -0.5], [-0.5, 1.0]])
    """

    matrix: sparse.csr_array
    alpha: float | Array | sparse.csr_array
    kernel: str

    @property
    def n_edges(self) -> int:
        return int(self.matrix.nnz - self.matrix.shape[0]) // 2


@with_shared_parameters
def threshold(
    X: Data,
    alpha: Alpha | None = None,
    *,
    n_edges: int | None = None,
    prior: Matrix | None = None,
    standardize: bool = False,
    assume_centered: bool = False,
    precomputed: bool = False,
    correlation: str = "pearson",
    missing: str = "error",
    penalize_diagonal: bool = False,
    transform: str | None = None,
    covariates: Any = None,
    n_factors: int = 0,
    **options: Unpack[OptionKeywords],
) -> Thresholded:
    """Soft-threshold the covariance of X, without ever holding it.

    The pairs kept and their values are those of float64 arithmetic, whichever kernel runs.

    Parameters
    ----------
    alpha : number or symmetric matrix
        The threshold. A matrix is dense, or sparse on the prior; its diagonal is ignored
        without `penalize_diagonal`.
    n_edges : int
        Instead of alpha: keep this many pairs, or all that are not zero if those are fewer.
        Ties go to the earlier variables.
    {shared}

    Examples
    --------
    >>> import maxdet, numpy as np
    >>> X = np.random.default_rng(0).normal(size=(500, 4))
    >>> X[:, 1] += X[:, 0]
    >>> maxdet.threshold(X, 0.3, standardize=True).n_edges
    1
    >>> maxdet.threshold(X, n_edges=3).n_edges
    3
    """
    settings = Options.given_to(threshold, options)
    problem = build_problem(X, alpha, locals()).problem
    with blas_within_quota():
        screened = screen(problem, settings)
    matrix = screened.soft_thresholded().to_matrix(screened.covariance.variances)
    return Thresholded(matrix, screened.penalty.alpha, screened.kernel)
