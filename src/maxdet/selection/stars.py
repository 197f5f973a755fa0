"""Choosing alpha by the stability of edges: StARS, of Liu, Roeder and Wasserman (2010)."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from maxdet.fitting.rough import Rough
from maxdet.problem import validation
from maxdet.runtime.errors import InputError
from maxdet.runtime.jit import Array
from maxdet.selection.request import Request
from maxdet.selection.resampling.resample import Resample, Source
from maxdet.selection.resampling.walkers import Walkers
from maxdet.selection.rule import Point
from maxdet.selection.tally import Tally


def given_subsamples(given: Sequence[Array] | Array, request: Request) -> list[Resample]:
    if not np.iterable(given) or len(given := list(given)) < 2:
        raise InputError("subsamples must hold two lists of row numbers at least.")
    return [Resample(request.own_rows(rows)) for rows in given]


def draw_subsamples(n_samples: int, count: int, seed: int) -> list[Resample]:
    """Each has 10 sqrt(N) samples without repeats, or 80% of them if N is 144 or less."""
    size = int(10 * math.sqrt(n_samples) if n_samples > 144 else 0.8 * n_samples)
    if size < 2:
        raise InputError(f"StARS needs three samples at least, and there are {n_samples}.")
    rng = np.random.default_rng(seed)
    count = validation.check_count(count, "n_subsamples", 2)
    return [Resample(np.sort(rng.choice(n_samples, size, replace=False))) for _ in range(count)]


def edge_keys(*_: Any) -> Callable[[Rough], Array]:
    return lambda rough: rough.edges.keys()


class Stars:
    """The instability is the mean over allowed pairs of 4 f (1 - f), where f is a pair's frequency.

    That is the scale of R's huge and pulsar, and twice the paper's.
    """

    column = "instability"
    batch = 4

    def __init__(
        self,
        source: Source,
        subsamples: Sequence[Resample],
        threshold: float,
        advance: Callable[[int], object],
    ) -> None:
        self.walkers = Walkers(source, subsamples, "subsample", advance)
        self.threshold = threshold
        n = source.observations.n
        allowed = source.penalty.allowed
        self.n_pairs = max(n * (n - 1) // 2 if allowed is None else allowed.size, 1)

    def evaluate(self, alphas: list[float]) -> list[Point]:
        tallies = [Tally() for _ in alphas]
        points = self.walkers.walk(alphas, edge_keys, lambda _, step, keys: tallies[step].add(keys))
        return [
            point._replace(score=self._instability(tally)) if point.status == "ok" else point
            for point, tally in zip(points, tallies, strict=True)
        ]

    def best(self, points: Sequence[Point]) -> Point:
        """The last before the threshold is first passed, since dense graphs are stable again."""
        passed = (k for k, point in enumerate(points) if point.score > self.threshold)
        return points[max(next(passed, len(points)) - 1, 0)]

    def is_settled(self, points: Sequence[Point]) -> bool:
        return any(point.score > self.threshold for point in points)

    def _instability(self, tally: Tally) -> float:
        _, counts = tally.totals()
        total = len(self.walkers.resamples)
        return 4 * int(counts @ (total - counts)) / (total**2 * self.n_pairs)
