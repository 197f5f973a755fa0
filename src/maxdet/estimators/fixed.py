"""The estimator for a given alpha."""

from typing import Self

from maxdet.estimators.base import EPSILON, Estimator
from maxdet.fitting.fit import fit
from maxdet.fitting.warm_start import Start, starting_point
from maxdet.problem import validation
from maxdet.problem.observations import Observations, covariance_of
from maxdet.problem.problem import Problem
from maxdet.problem.types import Alpha, Data, Matrix
from maxdet.runtime.names import public
from maxdet.runtime.threads import blas_within_quota
from maxdet.screening.options import Options
from maxdet.solvers.settings import Settings


@public
class GraphicalLasso(Estimator):
    """Sparse inverse covariance estimation with an l1 penalty.

    Parameters
    ----------
    alpha : number or symmetric matrix
        The penalty off the diagonal.
    covariance : None or "precomputed"
        Whether `fit` is given a covariance instead of samples.
    tol : float
        The bound on the violation of optimality (`result_.kkt`), not on the duality gap.
    max_iter : int
        The most Newton steps.
    verbose : bool
        Show progress bars.
    assume_centered, standardize, prior, method, correlation, missing, penalize_diagonal, start
        As for `graphical_lasso`.
    sparse_output : "auto" or bool
        Whether `precision_` is sparse. By default it is above 5,000 variables.
    mode, enet_tol, eps
        Settings of scikit-learn's solver. They are accepted, and have no effect.

    Attributes
    ----------
    precision_, covariance_ : the estimate, and its inverse
    location_, scale_ : what is taken from a sample, and what then divides it
    n_iter_ : the Newton steps, counting at least one
    costs_ : a list of one pair, the objective and the duality gap of the estimate
    result_ : the `GraphicalLassoResult`, with its edges, plots and certificate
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
    ) -> None:
        self.correlation, self.missing = correlation, missing
        self.penalize_diagonal, self.start = penalize_diagonal, start
        self.alpha, self.covariance, self.method = alpha, covariance, method
        self.mode, self.enet_tol, self.eps = mode, enet_tol, eps
        self.tol, self.max_iter, self.verbose = tol, max_iter, verbose
        self.assume_centered, self.standardize = assume_centered, standardize
        self.prior, self.sparse_output = prior, sparse_output

    def fit(self, X: Data, y: object = None) -> Self:
        if self.covariance is not None:
            validation.check_choice(self.covariance, "covariance", ["precomputed"])
        options = Options(progress=bool(self.verbose))
        settings = Settings(self._final_tol(), self.max_iter, self.method, options=options)
        names = ("standardize", "assume_centered", "correlation", "missing")
        data, choices = self._checked(X), {name: getattr(self, name) for name in names}
        table = Observations.of(data, **choices) if self.covariance is None else None
        covariance = table.covariance() if table else covariance_of(data, True, **choices)
        problem = Problem.of(covariance, self.alpha, self.prior, None, self.penalize_diagonal)
        with blas_within_quota():
            result = fit(problem, settings, starting_point(self.start, problem))
        return self._keep(table or covariance, result)
