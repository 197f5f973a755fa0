"""Choosing alpha by the likelihood of held-out samples."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple, Unpack

import numpy as np
from scipy import sparse

from maxdet.estimate.result import GraphicalLassoResult
from maxdet.fitting.fit import SMALL_PROBLEM, fit
from maxdet.fitting.path import check_grid, solve_path, survey, warn_at_grid_end
from maxdet.problem import validation
from maxdet.problem.moments import extremes
from maxdet.problem.penalty import Penalty
from maxdet.problem.precomputed import Precomputed
from maxdet.problem.problem import Covariance, Problem
from maxdet.problem.samples import Samples
from maxdet.problem.types import Data, Matrix, Values
from maxdet.runtime.errors import InfeasibleError, InputError
from maxdet.runtime.jit import Array
from maxdet.runtime.memory import require_memory
from maxdet.runtime.progress import progress_bar
from maxdet.runtime.threads import blas_threads, spans, thread_map
from maxdet.screening.options import OptionKeywords, Options
from maxdet.solvers.exact.unpenalised import plain_inverse
from maxdet.solvers.settings import Settings

_BLOCK_VALUES = 4_000_000
_DENSE_SHARE = 0.05  # of the entries: past this BLAS beats a sparse product


def squared_distances(
    data: Values, location: Array, scale: Array, precision: Array | sparse.csr_array
) -> Array:
    """zᵀ X z for each sample, where z = (sample - location) / scale."""
    if (
        not isinstance(precision, np.ndarray)
        and precision.nnz > _DENSE_SHARE * precision.shape[0] ** 2
    ):
        precision = precision.toarray()
    distances = np.empty(data.shape[0])
    for span in spans(data.shape[0], _BLOCK_VALUES // data.shape[1]):
        z = ((validation.dense(data[slice(*span)]) - location) / scale).T
        distances[slice(*span)] = np.einsum("ij,ij->j", z, precision @ z)
    return distances


def log_likelihood(
    data: Values, location: Array, scale: Array, precision: Array | sparse.csr_array, logdet: float
) -> float:
    """The mean over the samples, in the data's own units."""
    constant = data.shape[1] * math.log(2 * math.pi) + 2 * float(np.log(scale).sum())
    return (
        logdet - float(squared_distances(data, location, scale, precision).mean()) - constant
    ) / 2


class _Fold(NamedTuple):
    training: Samples
    problem: Problem
    test: Values


@dataclass
class CrossValidation:
    """`scores` holds each alpha's held-out likelihood in each fold; -inf where unsolved."""

    samples: Samples
    folds: Sequence[tuple[Array, Array]]
    assume_centered: bool
    penalty: Penalty
    settings: Settings
    scores: dict[float, Array] = field(default_factory=dict)
    _starts: dict[int, dict[float, sparse.csr_array]] = field(default_factory=dict)

    def evaluate(self, grid: list[float]) -> None:
        def score(fold: int) -> list[float]:
            if (split := self._split(fold)) is None:
                return [0.0] * len(grid)
            solved = self._starts.setdefault(fold, {})
            start = solved.get(min((a for a in solved if a >= grid[0]), default=-1.0))
            quiet = replace(self.settings, options=replace(self.settings.options, progress=False))
            scores = []
            for point in solve_path(split.problem, grid, quiet, start=start):
                result = point.result if point.status == "ok" else None
                scores.append(self._held_out(split, result) if result else -math.inf)
                if result and result.n_edges:
                    solved[point.alpha] = result.precision
            return scores

        # Small problems gain most from one fold per thread; large ones would multiply the memory.
        small, folds = self.samples.n <= SMALL_PROBLEM, range(len(self.folds))
        bar = partial(
            progress_bar, self.settings.options.progress, "Cross-validation", total=len(folds)
        )
        if small:
            with blas_threads(1):
                table = list(bar(iterable=thread_map(score, folds)))
        else:
            table = list(bar(iterable=map(score, folds)))
        self.scores |= dict(zip(grid, np.transpose(table), strict=True))

    def best(self) -> float:
        """The alpha of highest mean score; of equals, the smallest."""
        alpha = max(self.scores, key=lambda alpha: (self.scores[alpha].mean(), -alpha))
        if not np.isfinite(self.scores[alpha]).all():
            raise InfeasibleError("No alpha of the grid was solved in every fold: raise them.")
        return alpha

    def refined(self, count: int, least: float) -> list[float]:
        """A finer grid between the best alpha's neighbours, or on below it if it is the last."""
        alphas = sorted(self.scores, reverse=True)
        k = alphas.index(self.best())
        if k + 1 < len(alphas):
            upper, lower = alphas[max(k - 1, 0)], alphas[k + 1]
        elif alphas[k] > 1.01 * least:
            upper, lower = alphas[k], max(alphas[k] / 100, least)
        else:
            upper, lower = alphas[max(k - 1, 0)], alphas[k]
        grid = np.geomspace(upper, lower, count + 2)[1:-1].tolist()
        return [alpha for alpha in grid if alpha not in self.scores]

    def unpenalised(self) -> Array:
        """The scores of the plain inverse, for comparison. NaN if it would be too large."""
        if self.samples.n > SMALL_PROBLEM:
            return np.full(len(self.folds), math.nan)

        def score(fold: int) -> float:
            if (split := self._split(fold)) is None:
                return 0.0
            training, problem, test = split
            try:
                inverse = plain_inverse(problem.covariance).toarray()
            except InfeasibleError:
                return -math.inf
            logdet = np.linalg.slogdet(inverse)[1]
            return log_likelihood(test, training.mean, training.scale, inverse, logdet)

        with blas_threads(1):
            return np.array(list(thread_map(score, range(len(self.folds)))))

    def _split(self, fold: int) -> _Fold | None:
        """Without the variables that are constant in training; None if all are.

        Such a variable has no edge at any alpha, so it cannot favour one alpha over another.
        """
        whole, penalty, names = self.samples, self.penalty, self.samples.names
        needed = 2 * validation.stored_bytes(whole.data)
        require_memory(needed, "A copy of the samples for a fold", "select by EBIC")
        data, test = (whole.data[rows] for rows in self.folds[fold])
        if data.shape[0] > 1:
            low, high = extremes(data)
            varying = np.flatnonzero((low != high) | ((low != 0) & bool(self.assume_centered)))
            if not len(varying):
                return None
            if len(varying) < whole.n:
                data, test = data[:, varying], test[:, varying]
                penalty = penalty.among(varying, whole.n)
                names = [names[k] if names else k for k in varying.tolist()]
        try:
            training = Samples.of(data, whole.standardized, self.assume_centered, names)
        except InputError as error:
            raise InputError(f"In fold {fold + 1} of the cross-validation: {error}") from None
        small = training.n <= SMALL_PROBLEM
        covariance: Covariance = Precomputed.formed_from(training) if small else training
        return _Fold(training, Problem(covariance, penalty), test)

    def _held_out(self, fold: _Fold, result: GraphicalLassoResult) -> float:
        # About the held-out samples' own mean, as scikit-learn scores them; one sample has none.
        training, _, test = fold
        centre = (
            training.mean
            if self.assume_centered or test.shape[0] < 2
            else test.mean(axis=0, dtype=float)
        )
        return log_likelihood(test, centre, training.scale, result.precision, result.logdet)


class Selection(NamedTuple):
    result: GraphicalLassoResult
    search: CrossValidation


def select_by_cross_validation(
    X: Data,
    alphas: int | Sequence[float] | Array = 4,
    *,
    n_refinements: int = 4,
    cv: Any = None,
    split_arguments: dict[str, Any] | None = None,
    prior: Matrix | None = None,
    standardize: bool = False,
    assume_centered: bool = False,
    tol: float = 1e-7,
    cv_tol: float = 1e-4,
    max_iter: int = 100,
    **options: Unpack[OptionKeywords],
) -> Selection:
    """The work of `GraphicalLassoCV`, with the screening options of `threshold`."""
    from sklearn.model_selection import check_cv

    settings = Settings(tol, max_iter, options=Options(**options))
    inside = replace(settings, tol=validation.check_number(cv_tol, "cv_tol", positive=True))
    samples = Samples.of(X, standardize, assume_centered)
    problem = Problem.of(samples, 0.0, prior)
    try:
        folds = list(check_cv(cv).split(samples.data, **split_arguments or {}))
    except ValueError as error:
        raise InputError(f"The samples cannot be split into folds: {error}") from None
    search = CrossValidation(samples, folds, assume_centered, problem.penalty, inside)
    if isinstance(alphas, int | np.integer):
        count = validation.check_count(alphas, "alphas", 2)
        refinements = validation.check_count(n_refinements, "n_refinements", 1)
        screened, largest = survey(problem, settings.options)
        search.evaluate(
            check_grid(np.geomspace(largest, max(largest / 100, screened.penalty.level), count))
        )
        for _ in range(refinements - 1):
            if grid := search.refined(count, screened.penalty.level):
                search.evaluate(grid)
    else:
        search.evaluate(check_grid(alphas))
    result = fit(problem.at(search.best()), settings)
    solved = [alpha for alpha, scores in search.scores.items() if np.isfinite(scores).all()]
    warn_at_grid_end(result, np.array(solved))
    return Selection(result, search)
