"""The estimator for a given alpha."""

from copy import copy
from typing import Any, Self, cast

from scipy import sparse

from maxdet.estimators.base import EPSILON, Estimator
from maxdet.fitting.fit import fit
from maxdet.fitting.warm_start import Start, starting_point
from maxdet.problem import checks, validation
from maxdet.problem.building import build_problem
from maxdet.problem.parameters import with_shared_parameters
from maxdet.problem.types import Alpha, Data, Matrix
from maxdet.runtime.names import public
from maxdet.runtime.threads import blas_within_quota
from maxdet.screening.options import Options
from maxdet.solvers.settings import Settings


@public
@with_shared_parameters
class GraphicalLasso(Estimator):
    """Sparse inverse covariance estimation with an l1 penalty.

    Parameters
    ----------
    alpha : number or symmetric matrix
        The penalty off the diagonal.
    covariance : None or "precomputed"
        Whether `fit` is given a covariance instead of samples.
    {shared}

    Attributes
    ----------
    precision_, covariance_ : the estimate, and its inverse
    location_, scale_ : what is taken from a sample, and what then divides it
    n_iter_ : the solver's steps, counting at least one
    costs_ : a list of one pair, the objective and the duality gap of the estimate
    result_ : the `GraphicalLassoResult`, with its edges, plots and certificate

    Examples
    --------
    >>> import maxdet, numpy as np
    >>> X = np.random.default_rng(0).normal(size=(500, 4))
    >>> X[:, 1] += X[:, 0]
    >>> model = maxdet.GraphicalLasso(0.3, standardize=True).fit(X)
    >>> model.result_.n_edges, model.precision_.shape
    (1, (4, 4))
    """

    def __init__(
        self,
        alpha: Alpha = 0.01,
        *,
        mode: str = "cd",
        covariance: str | None = None,
        tol: float = 1e-7,
        enet_tol: float = 1e-4,
        max_iter: int = 100,
        verbose: bool = False,
        eps: float = EPSILON,
        assume_centered: bool = False,
        standardize: bool = False,
        prior: Matrix | None = None,
        method: str = "exact",
        sparse_output: str | bool = "auto",
        correlation: str = "pearson",
        missing: str = "error",
        penalize_diagonal: bool = False,
        start: Start | None = None,
        transform: str | None = None,
        covariates: Any = None,
        n_factors: int = 0,
    ) -> None:
        self.alpha = alpha
        self.mode = mode
        self.covariance = covariance
        self.tol = tol
        self.enet_tol = enet_tol
        self.max_iter = max_iter
        self.verbose = verbose
        self.eps = eps
        self.assume_centered = assume_centered
        self.standardize = standardize
        self.prior = prior
        self.method = method
        self.sparse_output = sparse_output
        self.correlation = correlation
        self.missing = missing
        self.penalize_diagonal = penalize_diagonal
        self.start = start
        self.transform = transform
        self.covariates = covariates
        self.n_factors = n_factors

    def _get_params_html(self, *arguments: Any, **options: Any) -> Any:
        """scikit-learn's display fails to compare a sparse `alpha` with the default number."""
        shown = copy(self)
        if sparse.issparse(self.alpha):
            shown.alpha = cast(Any, repr(self.alpha))
        return super(GraphicalLasso, shown)._get_params_html(*arguments, **options)

    def fit(self, X: Data, y: object = None, *, covariates: Any = None) -> Self:
        """Estimate the precision.

        Parameters
        ----------
        X : table of samples by variables
            Or their covariance, if `covariance` is "precomputed".
        y : None
            Ignored.
        covariates : table of samples by covariates
            In place of the estimator's own. scikit-learn's cross-validation splits these with X.
        """
        if self.covariance is not None:
            validation.check_choice(self.covariance, "covariance", ["precomputed"])
        options = Options(progress=bool(self.verbose))
        settings = Settings(self._final_tol(), self.max_iter, self.method, options=options)
        arguments = self._fit_options(covariates) | {"precomputed": self.covariance is not None}
        problem, observations = build_problem(self._checked(X), self.alpha, arguments)
        checks.examine(observations, checks.FOR_ONE_FIT)
        with blas_within_quota():
            result = fit(problem, settings, starting_point(self.start, problem))
        return self._keep(observations or problem.covariance, result)
