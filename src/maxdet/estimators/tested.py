"""The estimator whose edges are those that pass a test."""

from typing import Any, Self

from maxdet.estimators.base import Estimator, threads_for
from maxdet.inference.significance import significant_edges
from maxdet.problem.building import observe
from maxdet.problem.parameters import with_shared_parameters
from maxdet.problem.types import Data, Matrix
from maxdet.runtime.errors import InfeasibleError
from maxdet.runtime.names import public


@public
@with_shared_parameters
class GraphicalLassoFDR(Estimator):
    """The maximum-likelihood estimate on the edges that `significant_edges` finds.

    Parameters
    ----------
    fdr : float
        The expected share of the edges that are false.
    correlation : {"pearson", "normal_scores"}
        Normal scores serve for skewed or heavy-tailed variables.
    missing : {"error", "drop"}
        What NaN does.
    {shared}

    Attributes
    ----------
    tests_ : the `EdgeTests`, with their table and notes

    Examples
    --------
    >>> import maxdet, numpy as np
    >>> X = np.random.default_rng(0).normal(size=(200, 4))
    >>> X[:, 1] += X[:, 0]
    >>> model = maxdet.GraphicalLassoFDR(0.05).fit(X)
    >>> model.tests_.n_edges, int(np.count_nonzero(model.precision_))
    (1, 6)
    """

    def __init__(
        self,
        fdr: float = 0.05,
        *,
        n_jobs: int | None = None,
        tol: float = 1e-7,
        max_iter: int = 100,
        verbose: bool = False,
        assume_centered: bool = False,
        standardize: bool = False,
        prior: Matrix | None = None,
        sparse_output: str | bool = "auto",
        correlation: str = "pearson",
        missing: str = "error",
        transform: str | None = None,
        covariates: Any = None,
        n_factors: int = 0,
    ) -> None:
        self.fdr = fdr
        self.n_jobs = n_jobs
        self.tol = tol
        self.max_iter = max_iter
        self.verbose = verbose
        self.assume_centered = assume_centered
        self.standardize = standardize
        self.prior = prior
        self.sparse_output = sparse_output
        self.correlation = correlation
        self.missing = missing
        self.transform = transform
        self.covariates = covariates
        self.n_factors = n_factors

    def fit(self, X: Data, y: object = None, *, covariates: Any = None) -> Self:
        """Test the edges of these samples, and estimate the precision on those that pass.

        Parameters
        ----------
        X : table of samples by variables
        y : None
            Ignored.
        covariates : table of samples by covariates
            In place of the estimator's own, for a search that splits them with the samples.

        Raises
        ------
        InfeasibleError
            If no estimate exists on those edges. `significant_edges` gives them even then.

        Examples
        --------
        >>> import maxdet, numpy as np
        >>> X = np.random.default_rng(0).normal(size=(200, 4))
        >>> maxdet.GraphicalLassoFDR().fit(X).result_.n_edges
        0
        """
        data = self._checked(X)
        options = self._fit_options(covariates)
        options.pop("penalize_diagonal", None)
        with threads_for(self.n_jobs):
            tests = significant_edges(data, self.fdr, **options)
            observations = observe(data, options)
        if tests.result is None:
            raise InfeasibleError(
                "There is no estimate on the significant edges: lower fdr, or call "
                "significant_edges for the edges alone and the reason."
            )
        self.tests_ = tests
        return self._keep(observations, tests.result)
