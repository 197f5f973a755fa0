"""The graphical lasso along a grid of alphas."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple, Unpack

import numpy as np
from scipy import sparse

from maxdet.estimate.result import GraphicalLassoResult
from maxdet.fitting.fit import exact_result, screen_for_exact
from maxdet.fitting.grid import check_grid, spaced_grid, warn_at_grid_end
from maxdet.fitting.outliers import warn_of_outliers
from maxdet.fitting.warm_start import Start, starting_point
from maxdet.problem import checks, validation
from maxdet.problem.building import build_problem
from maxdet.problem.parameters import with_shared_parameters
from maxdet.problem.problem import Problem
from maxdet.problem.types import Data, Matrix
from maxdet.runtime.errors import ConvergenceWarning, InfeasibleError, TooLargeError
from maxdet.runtime.jit import Array
from maxdet.runtime.names import public
from maxdet.runtime.progress import progress_bar
from maxdet.runtime.threads import blas_within_quota
from maxdet.runtime.warning import warn
from maxdet.screening.options import OptionKeywords, Options
from maxdet.screening.screen import Screened
from maxdet.solvers.settings import MAX_ITER, Settings

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@public
class PathPoint(NamedTuple):
    """One alpha of a `GraphicalLassoPath`.

    Attributes
    ----------
    alpha : float
        The penalty.
    status : {"ok", "not_converged", "infeasible", "too_large"}
        How its fit ended.
    result : GraphicalLassoResult or None
        None for the last two statuses.
    message : str
        Why the status is not "ok".

    Examples
    --------
    >>> import maxdet
    >>> point = maxdet.graphical_lasso_path([[2, 1], [1, 2]], [0.5], precomputed=True).points[0]
    >>> point.alpha, point.status, point.result.n_edges
    (0.5, 'ok', 1)
    """

    alpha: float
    status: str
    result: GraphicalLassoResult | None = None
    message: str = ""


@public
@dataclass(frozen=True, eq=False)
class GraphicalLassoPath:
    """The result of `graphical_lasso_path`.

    Attributes
    ----------
    points : list of PathPoint
        From the largest alpha down.
    alphas, results, statuses
        Those fields of the points, in the same order.

    Examples
    --------
    >>> import maxdet, numpy as np
    >>> X = np.random.default_rng(0).normal(size=(500, 4))
    >>> X[:, 1] += X[:, 0]
    >>> path = maxdet.graphical_lasso_path(X, [0.9, 0.1, 0.001], standardize=True)
    >>> int(path.ebic().argmin()), path.select_ebic().alpha
    (1, 0.1)
    >>> path.plot().get_xlabel()
    'alpha'
    """

    points: list[PathPoint]

    @property
    def alphas(self) -> Array:
        return np.array([point.alpha for point in self.points])

    @property
    def results(self) -> list[GraphicalLassoResult | None]:
        return [point.result for point in self.points]

    @property
    def statuses(self) -> list[str]:
        return [point.status for point in self.points]

    def ebic(self, gamma: float = 0.5, n_samples: int | None = None) -> Array:
        """Each point's extended BIC, where less is better; infinity where it did not converge.

        Parameters
        ----------
        gamma : float
            The weight on the size of the network. With 0 it is the plain BIC.
        n_samples : int
            N, if the covariance was given or N is to be taken as another number.
        """
        return np.array(
            [
                result.ebic(gamma, n_samples) if result and result.converged else math.inf
                for result in self.results
            ]
        )

    def select_ebic(self, gamma: float = 0.5, n_samples: int | None = None) -> GraphicalLassoResult:
        """The result of least extended BIC. Warns if a better one may lie beyond the grid.

        Parameters
        ----------
        gamma : float
            The weight on the size of the network. With 0 it is the plain BIC.
        n_samples : int
            N, if the covariance was given or N is to be taken as another number.
        """
        scores = self.ebic(gamma, n_samples)
        if (chosen := self.results[int(scores.argmin())]) is None or not chosen.converged:
            raise InfeasibleError(f"No alpha of the path was solved. {self.points[0].message}")
        warn_at_grid_end(chosen, self.alphas[np.isfinite(scores)])
        return chosen

    def plot(self, ax: "Axes | None" = None, *, max_edges: int = 50) -> "Axes":
        """Draw the partial correlations against alpha. Return the axes.

        Parameters
        ----------
        ax : Matplotlib axes, optional
            Where to draw; by default on a new figure.
        max_edges : int
            How many of the strongest edges get a line.
        """
        from maxdet.estimate.plotting import plot_path

        solved = {point.alpha: point.result.precision for point in self.points if point.result}
        return plot_path(list(solved), list(solved.values()), ax, max_edges)


@with_shared_parameters
def graphical_lasso_path(
    X: Data,
    alphas: int | Sequence[float] | Array = 20,
    *,
    min_ratio: float = 0.05,
    prior: Matrix | None = None,
    precomputed: bool = False,
    standardize: bool = False,
    assume_centered: bool = False,
    correlation: str = "pearson",
    missing: str = "error",
    penalize_diagonal: bool = False,
    transform: str | None = None,
    covariates: Any = None,
    n_factors: int = 0,
    start: Start | None = None,
    tol: float = 1e-7,
    max_iter: int = MAX_ITER,
    **options: Unpack[OptionKeywords],
) -> GraphicalLassoPath:
    """Solve for many alphas, screening once and starting each from the one before.

    An alpha that cannot be solved gets a status and a warning; the others are kept.

    Parameters
    ----------
    alphas : int or sequence of numbers
        The grid, or how many to space geometrically down from the least alpha with no edge.
    min_ratio : float
        Where such a grid ends, as a share of its start.
    start : GraphicalLassoResult or positive definite matrix
        Where the fit of the largest alpha begins. It changes only the time taken.
    {shared}

    Examples
    --------
    >>> import maxdet, numpy as np
    >>> X = np.random.default_rng(0).normal(size=(500, 4))
    >>> X[:, 1] += X[:, 0]
    >>> path = maxdet.graphical_lasso_path(X, [0.9, 0.3, 0.0], standardize=True)
    >>> [result.n_edges for result in path.results]
    [0, 1, 6]
    """
    settings = Settings(tol, max_iter, options=Options.given_to(graphical_lasso_path, options))
    problem, observations = build_problem(X, 0.0, locals())
    checks.examine(observations, checks.FOR_ONE_FIT)
    first = starting_point(start, problem)
    screened = None
    with blas_within_quota():
        if isinstance(alphas := validation.plain(alphas), int):
            screened, alphas = spaced_grid(problem, alphas, min_ratio, settings.options)
        grid = check_grid(alphas)
        solving = solve_path(problem, grid, settings, screened, first)
        counted = {"iterable": solving, "total": len(grid), "unit": " alphas"}
        points = list(progress_bar(settings.options.progress, "Path", **counted))
    if solved := [point.result for point in points if point.result]:
        warn_of_outliers(problem.covariance, solved[-1].precision)
    if failed := [point for point in points if point.status != "ok"]:
        warn(
            f"{len(failed)} of {len(points)} alphas were not solved, the first being "
            f"{failed[0].alpha:.3g}. {failed[0].message}",
            ConvergenceWarning,
        )
    return GraphicalLassoPath(points)


def solve_path(
    problem: Problem,
    grid: list[float],
    settings: Settings,
    screened: Screened | None = None,
    start: sparse.csr_array | None = None,
) -> Iterator[PathPoint]:
    """The points of a falling grid. `screened` must reach its last alpha."""
    grid = list(grid)
    refused = []
    while grid and screened is None:
        try:
            screened = screen_for_exact(problem.at(grid[-1]), settings.options)
        except TooLargeError as error:
            refused.append(PathPoint(grid.pop(), "too_large", message=str(error)))
    for alpha in grid:
        assert screened
        try:
            result, failure = exact_result(screened.at(alpha), settings, start)
        except (InfeasibleError, TooLargeError) as error:
            status = "infeasible" if isinstance(error, InfeasibleError) else "too_large"
            yield PathPoint(alpha, status, message=str(error))
            continue
        start = result.precision if result.n_edges else None
        yield PathPoint(alpha, "not_converged" if failure else "ok", result, failure or "")
    yield from reversed(refused)
