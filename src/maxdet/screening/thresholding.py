"""Soft-thresholding of a covariance."""

from dataclasses import dataclass
from typing import Any, Unpack

from scipy import sparse

from maxdet.problem.building import build_problem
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
    """

    matrix: sparse.csr_array
    alpha: float | Array | sparse.csr_array
    kernel: str

    @property
    def n_edges(self) -> int:
        return int(self.matrix.nnz - self.matrix.shape[0]) // 2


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
    X : array, memory map, sparse matrix, AnnData, or a pandas, polars or pyarrow table
        Samples by variables, of any real type and layout. The covariance divides by N.
    alpha : number or symmetric matrix
        The threshold. A matrix is dense, or sparse on the prior; its diagonal is ignored
        without `penalize_diagonal`.
    n_edges : int
        Instead of alpha: keep this many pairs, or all that are not zero if those are fewer.
        Ties go to the earlier variables.
    prior : sparse or dense square matrix
        Only its nonzero pairs are computed and kept.
    standardize : bool
        Use the correlation matrix.
    assume_centered : bool
        Take the mean to be zero.
    precomputed : bool
        X is the covariance itself, dense or sparse.
    correlation : {"pearson", "spearman", "normal_scores", "polychoric"}
        "spearman" is 2 sin(πr/6) of the rank correlation r, and "normal_scores" the correlation of
        Φ⁻¹(rank / (N + 1)). "polychoric" takes variables of 7 levels or fewer as ordinal, and is
        limited to 5,000 variables. All three imply `standardize`.
    missing : {"error", "drop", "pairwise"}
        What NaN does. "drop" leaves out its row. "pairwise" correlates each pair over the rows
        that have both, for up to 5,000 variables.
    penalize_diagonal : bool
        Add alpha, or the diagonal of a matrix alpha, to the variances.

    Other Parameters
    ----------------
    kernel : str
        "auto", "int8", or one of `screening_kernels()`.
    memory_limit : float
        Bytes of working memory, beyond the input and the result. The exact solver keeps to it too.
    max_pairs : int
        Refuse an alpha that keeps more. By default, as many as fit in memory.
    progress : bool
        Show a bar on long passes. By default, if standard error is a terminal.
    checkpoint : str or Path
        A folder for finished tiles, from which the same call resumes.
    client : distributed.Client
        Run the tiles on this Dask cluster.
    """
    settings = Options.given_to(threshold, options)
    problem = build_problem(X, alpha, locals()).problem
    with blas_within_quota():
        screened = screen(problem, settings)
    matrix = screened.soft_thresholded().to_matrix(screened.covariance.variances)
    return Thresholded(matrix, screened.penalty.alpha, screened.kernel)
