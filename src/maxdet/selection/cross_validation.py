"""Choosing alpha by the likelihood of held-out samples."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np

from maxdet.fitting.fit import SMALL_PROBLEM
from maxdet.problem import validation
from maxdet.problem.gaps import unmasked
from maxdet.problem.observations import Observations
from maxdet.problem.pairs import Pairs
from maxdet.problem.precomputed import Precomputed
from maxdet.problem.problem import Covariance
from maxdet.problem.samples import Samples
from maxdet.runtime.errors import InfeasibleError, InputError
from maxdet.runtime.jit import Array
from maxdet.runtime.threads import thread_count
from maxdet.selection.request import Request
from maxdet.selection.resampling.resample import Resample, Source
from maxdet.selection.resampling.threads import side_by_side
from maxdet.selection.resampling.walkers import Walkers
from maxdet.selection.rule import Point, effective_samples, has_turned, noise_level
from maxdet.solvers.exact.unpenalised import plain_inverse

N_FOLDS = 5


class Scorable(Protocol):
    """What the likelihood needs of a precision."""

    @property
    def diagonal(self) -> Array: ...
    @property
    def edges(self) -> Pairs: ...
    @property
    def logdet(self) -> float: ...


def consecutive_folds(n_samples: int, count: int = N_FOLDS) -> list[Resample]:
    if validation.check_count(count, "The number of folds", 2) > n_samples:
        raise InputError(f"{n_samples} samples cannot be split into {count} folds.")
    rows = np.arange(n_samples)
    return [Resample(np.delete(rows, test), test) for test in np.array_split(rows, count)]


def folds_of(folds: Any, request: Request, **for_splitter: Any) -> list[Resample]:
    """From a count of consecutive folds, a scikit-learn splitter, or (training, test) pairs."""
    count = request.source("Cross-validation").observations.n_samples
    is_listed = np.iterable(folds)
    if not is_listed and not hasattr(folds, "split"):
        return consecutive_folds(count, folds)
    try:
        table = validation.real_values(unmasked(request.table), "The data")
        pairs = folds if is_listed else folds.split(table, **for_splitter)
        found = [Resample(*map(request.own_rows, (training, test))) for training, test in pairs]
    except (TypeError, ValueError) as error:
        if isinstance(error, TypeError) and not is_listed:
            raise  # a keyword that the splitter does not take
        raise InputError(f"The samples cannot be split into folds: {error}") from None
    if not found:
        raise InputError("The samples cannot be split into folds: none were given.")
    return found


def held_out_likelihood(
    source: Source, fold: Resample, training: Covariance
) -> Callable[[Scorable], Array]:
    """The mean Gaussian log-likelihood of the held-out samples, in the data's own units.

    They are adjusted as the training samples were, with those samples' coefficients and factors.
    A variable that is constant in training has no edge at any alpha, and is left out.
    """
    assert fold.held_out is not None
    test = source.observations.held_out(fold.held_out, fold.rows)
    if isinstance(test, Samples) and test.n <= SMALL_PROBLEM:
        test = Precomputed.formed_from(test)
    varies = _varying(source.observations, fold.rows, training)
    is_rescaled = source.observations.correlation == "pearson" and training.standardized
    scales = (training.raw_variances if is_rescaled else np.ones(training.n))[varies]
    constant = float(np.log(2 * math.pi * scales).sum())
    variances = np.where(varies, test.variances, 0.0)

    def read(estimate: Scorable) -> Array:
        rows, columns, values = estimate.edges
        trace = variances @ estimate.diagonal
        if len(rows):
            trace += 2 * (test.entries(rows, columns) @ values)
        logdet = estimate.logdet - np.log(estimate.diagonal[~varies]).sum()
        return np.asarray((logdet - trace - constant) / 2)

    return read


def _varying(observations: Observations, rows: Array, training: Covariance) -> Array:
    """Only a variable that has been lent the whole table's variance can be constant."""
    varies = training.raw_variances != observations.variances
    if (suspects := np.flatnonzero(~varies)).size:
        values = validation.dense(observations.values[:, suspects])[rows]
        varies[suspects] = (values != (0 if observations.assume_centered else values[0])).any(0)
    return varies


class _Inverse(NamedTuple):
    diagonal: Array
    edges: Pairs
    logdet: float


def unpenalised_scores(source: Source, folds: Sequence[Resample]) -> Array:
    """Each fold's score of the plain inverse, for comparison. NaN if it would be too large."""
    if source.observations.n > SMALL_PROBLEM:
        return np.full(len(folds), math.nan)
    scores = side_by_side(
        lambda number: _unpenalised_score(source, folds[number]), range(len(folds)), thread_count()
    )
    return np.array(list(scores))


def _unpenalised_score(source: Source, fold: Resample) -> float:
    assert fold.held_out is not None
    observations = source.observations
    training = observations.covariance(fold.rows)
    try:
        inverse = plain_inverse(training)
    except InfeasibleError:
        return -math.inf
    logdet = float(np.linalg.slogdet(inverse.toarray())[1])
    plain = _Inverse(inverse.diagonal(), Pairs.of(inverse), logdet)
    score = float(held_out_likelihood(source, fold, training)(plain))
    test = observations.held_out(fold.held_out, fold.rows)
    is_pearson = observations.correlation == "pearson"
    if not (isinstance(training, Samples) and isinstance(test, Samples) and is_pearson):
        return score
    # For this row alone, scikit-learn centres the held-out samples on the training mean.
    shift = (test.mean - training.mean) / training.scale
    shift[~_varying(observations, fold.rows, training)] = 0.0
    return score - float(shift @ (inverse @ shift)) / 2


class CrossValidation:
    """The mean over the folds, where more is better. `scores` has each fold's; -inf if unsolved."""

    column = "log_likelihood"
    batch = 4

    def __init__(
        self,
        source: Source,
        folds: Sequence[Resample],
        covariance: Covariance,  # of the rows that the folds divide
        advance: Callable[[int], object],
    ) -> None:
        n_samples = effective_samples(covariance)
        assert n_samples is not None
        self.noise = noise_level(covariance, n_samples)
        self.walkers = Walkers(source, folds, "fold", advance)
        self.scores: dict[float, Array] = {}

    def evaluate(self, alphas: list[float]) -> list[Point]:
        table = np.full((len(alphas), len(self.walkers.resamples)), -math.inf)

        def take(fold: int, step: int, score: Array) -> None:
            table[step, fold] = score

        points = self.walkers.walk(alphas, held_out_likelihood, take)
        self.scores |= dict(zip(alphas, table, strict=True))
        return [
            point._replace(score=float(scores.mean())) if point.status == "ok" else point
            for point, scores in zip(points, table, strict=True)
        ]

    def best(self, points: Sequence[Point]) -> Point:
        """Of equals, the smallest alpha, as in scikit-learn."""
        return max(reversed(points), key=lambda point: point.score)

    def is_settled(self, points: Sequence[Point]) -> bool:
        return has_turned([p.alpha for p in points], [-p.score for p in points], self.noise)
