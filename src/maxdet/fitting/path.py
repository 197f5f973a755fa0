"""The graphical lasso along a grid of alphas."""

import math
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, NamedTuple, Unpack

import numpy as np
from scipy import sparse

from maxdet.estimate.result import GraphicalLassoResult
from maxdet.fitting.fit import exact_result, screen_for_exact
from maxdet.fitting.outliers import warn_of_outliers
from maxdet.fitting.warm_start import Start, starting_point
from maxdet.problem import validation
from maxdet.problem.building import build_problem
from maxdet.problem.problem import Problem
from maxdet.problem.types import Data, Matrix
from maxdet.runtime.errors import ConvergenceWarning, InfeasibleError, InputError, TooLargeError
from maxdet.runtime.jit import Array
from maxdet.runtime.names import public
from maxdet.runtime.progress import progress_bar
from maxdet.runtime.threads import blas_within_quota
from maxdet.screening.options import OptionKeywords, Options
from maxdet.screening.screen import Screened
from maxdet.solvers.settings import MAX_ITER, Settings

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# A grid that maxdet chooses stops where thresholding keeps this many pairs: all of them up to 500
# variables. Beyond, the estimates would be too dense to be read, and slow to find.
_GRID_PAIRS, _GRID_PAIRS_PER_VARIABLE = 125_000, 10


@public
class PathPoint(NamedTuple):
    alpha: float
    status: str  # "ok", "not_converged", "infeasible" or "too_large"
    result: GraphicalLassoResult | None = None
    message: str = ""


@public
@dataclass(frozen=True, eq=False)
class GraphicalLassoPath:
    """The result of `graphical_lasso_path`: its `points`, from the largest alpha down."""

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
        """Each point's `GraphicalLassoResult.ebic`; infinity where it did not converge."""
        return np.array(
            [r.ebic(gamma, n_samples) if r and r.converged else math.inf for r in self.results]
        )

    def select_ebic(self, gamma: float = 0.5, n_samples: int | None = None) -> GraphicalLassoResult:
        """The point of least EBIC. Warns if a better one may lie beyond the grid."""
        scores = self.ebic(gamma, n_samples)
        if (chosen := self.results[int(scores.argmin())]) is None or not chosen.converged:
            raise InfeasibleError(f"No alpha of the path was solved. {self.points[0].message}")
        warn_at_grid_end(chosen, self.alphas[np.isfinite(scores)])
        return chosen

    def plot(self, ax: "Axes | None" = None, *, max_edges: int = 50) -> "Axes":
        """Draw the partial correlations against alpha. Return the Matplotlib axes."""
        from maxdet.estimate.plotting import plot_path

        solved = {point.alpha: point.result.precision for point in self.points if point.result}
        return plot_path(list(solved), list(solved.values()), ax, max_edges)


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
    X, prior, precomputed, standardize, assume_centered, tol, max_iter, **options
        As for `graphical_lasso`.
    correlation, missing, penalize_diagonal, start
        Likewise. `start` is for the largest alpha.
    """
    settings = Settings(tol, max_iter, options=Options.given_to(graphical_lasso_path, options))
    problem = build_problem(X, 0.0, locals()).problem
    screened = None
    first = starting_point(start, problem)
    if isinstance(alphas := validation.plain(alphas), int):
        count = validation.check_count(alphas, "alphas", 1)
        min_ratio = validation.check_number(min_ratio, "min_ratio", positive=True)
        if min_ratio >= 1:
            raise InputError(f"min_ratio must be below 1, not {min_ratio}.")
        with blas_within_quota():
            screened, largest = survey(problem, settings.options)
        alphas = np.geomspace(largest, max(min_ratio * largest, screened.penalty.level), count)
    grid = check_grid(alphas)
    solving = solve_path(problem, grid, settings, screened, first)
    counted = {"iterable": solving, "total": len(grid), "unit": " alphas"}
    with blas_within_quota():
        points = list(progress_bar(settings.options.progress, "Path", **counted))
    if solved := [point.result for point in points if point.result]:
        warn_of_outliers(problem.covariance, solved[-1].precision, stacklevel=3)
    if failed := [point for point in points if point.status != "ok"]:
        warnings.warn(
            f"{len(failed)} of {len(points)} alphas were not solved, the first being "
            f"{failed[0].alpha:.3g}. {failed[0].message}",
            ConvergenceWarning,
            stacklevel=2,
        )
    return GraphicalLassoPath(points)


def check_grid(alphas: Sequence[float] | Array) -> list[float]:
    if np.ndim(alphas) != 1 or not len(alphas):
        raise InputError("alphas must be a count, or a sequence of numbers that is not empty.")
    return sorted({validation.check_number(alpha, "Each alpha") for alpha in alphas}, reverse=True)


def survey(problem: Problem, options: Options) -> tuple[Screened, float]:
    """A screening down to the least level that a grid should have, and the level to start it at.

    That is where the first penalised pair passes its weight: with one weight, the largest |C_ij|.
    """
    n = problem.covariance.n
    most = _GRID_PAIRS + _GRID_PAIRS_PER_VARIABLE * n
    is_many = not problem.penalty.has_prior and most < n * (n - 1) // 2
    if is_many and problem.penalty.relative is None:
        screened = screen_for_exact(replace(problem.at(0.0), n_edges=most), options)
    else:  # all pairs: they are few, or there is a matrix of their weights already
        screened = screen_for_exact(problem.at(0.0), options)
    levels = screened.entry_levels
    levels = levels[np.isfinite(levels)]
    if is_many and problem.penalty.relative is not None and len(levels) > most:
        screened = screened.at(float(np.partition(levels, -most - 1)[-most - 1]))
    if not (largest := float(levels.max(initial=0.0))):
        raise InputError("No two variables covary, so there is no alpha to choose.")
    return screened, largest


def solve_path(
    problem: Problem,
    grid: list[float],
    settings: Settings,
    screened: Screened | None = None,
    start: sparse.csr_array | None = None,
) -> Iterator[PathPoint]:
    """The points of a falling grid. `screened` must reach its last alpha."""
    grid, refused = list(grid), []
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


def warn_at_grid_end(chosen: GraphicalLassoResult, solved: Array) -> None:
    """No larger alpha can matter once there is no edge, nor a smaller one below zero."""
    at_top = chosen.alpha >= solved.max() and chosen.n_edges > 0
    if len(solved) > 1 and (at_top or 0 < chosen.alpha <= solved.min()):
        warnings.warn(
            f"The chosen alpha, {chosen.alpha:.3g}, is at the end of the grid: a "
            f"{'larger' if at_top else 'smaller'} one may be better.",
            stacklevel=3,
        )
