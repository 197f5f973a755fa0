"""Choosing alpha by the likelihood of held-out samples."""

import math
from collections.abc import Callable, Sequence
from typing import Any, Protocol

import numpy as np

from maxdet.fitting.fit import SMALL_PROBLEM
from maxdet.problem import validation
from maxdet.problem.gaps import unmasked
from maxdet.problem.observations import Observations
from maxdet.problem.pairs import Pairs
from maxdet.problem.precomputed import Precomputed
from maxdet.problem.problem import Covariance
from maxdet.problem.samples import Samples
from maxdet.runtime.errors import InputError
from maxdet.runtime.jit import Array
from maxdet.selection.request import Request
from maxdet.selection.resampling.resample import Resample, Source
from maxdet.selection.resampling.walkers import Walkers
from maxdet.selection.rule import Point, has_turned, noise_level


class Estimate(Protocol):
    @property
    def diagonal(self) -> Array: ...
    @property
    def edges(self) -> Pairs: ...
    @property
    def logdet(self) -> float: ...


def folds_of(folds: Any, request: Request, **for_splitter: Any) -> list[Resample]:
    """From a count of consecutive folds, a scikit-learn splitter, or (training, test) pairs."""
    count = request.source("Cross-validation").observations.n_samples
    is_listed = np.iterable(folds)
    if not is_listed and not hasattr(folds, "split"):
        if validation.check_count(folds, "The number of folds", 2) > count:
            raise InputError(f"{count} samples cannot be split into {folds} folds.")
        rows = np.arange(count)
        return [Resample(np.delete(rows, test), test) for test in np.array_split(rows, folds)]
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
) -> Callable[[Estimate], Array]:
    """The mean Gaussian log-likelihood of the held-out samples, in the data's own units.

    A variable that is constant in training has no edge at any alpha, and is left out.
    """
    assert fold.held_out is not None
    test = source.observations.held_out(fold.held_out, fold.rows)
    if isinstance(test, Samples) and test.n <= SMALL_PROBLEM:
        test = Precomputed.formed_from(test)
    varies = varying(source.observations, fold.rows, training)
    is_rescaled = source.observations.correlation == "pearson" and training.standardized
    scales = (training.raw_variances if is_rescaled else np.ones(training.n))[varies]
    constant = float(np.log(2 * math.pi * scales).sum())
    variances = test.variances * varies

    def read(estimate: Estimate) -> Array:
        rows, columns, values = estimate.edges
        trace = variances @ estimate.diagonal
        trace += 2 * (test.entries(rows, columns) @ values) if len(rows) else 0.0
        logdet = estimate.logdet - np.log(estimate.diagonal[~varies]).sum()
        return np.asarray((logdet - trace - constant) / 2)

    return read


def varying(observations: Observations, rows: Array, training: Covariance) -> Array:
    """Only a variable that has been lent the whole table's variance can be constant."""
    varies = training.raw_variances != observations.variances
    if (suspects := np.flatnonzero(~varies)).size:
        values = validation.dense(observations.values[:, suspects])[rows]
        varies[suspects] = (values != (0 if observations.assume_centered else values[0])).any(0)
    return varies


class CrossValidation:
    """The mean over the folds, where more is better. `scores` has each fold's; -inf if unsolved."""

    column, batch = "log_likelihood", 4

    def __init__(
        self, source: Source, folds: Sequence[Resample], advance: Callable[[int], object]
    ) -> None:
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
        observations = self.walkers.runner.source.observations
        noise = noise_level(observations.covariance().variances, observations.n_samples)
        return has_turned([p.alpha for p in points], [-p.score for p in points], noise)
