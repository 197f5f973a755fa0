"""Resamples that walk down the alphas together, each starting from its own last estimate."""

import math
from collections.abc import Callable, Sequence
from contextlib import closing

import numpy as np
from scipy import sparse

from maxdet.runtime.errors import InputError
from maxdet.runtime.jit import Array
from maxdet.selection.resampling.resample import Outcome, PathTask, Reader, Resample, Source
from maxdet.selection.resampling.runner import Runner
from maxdet.selection.rule import Point

_LARGEST_RISE = 1.5  # of alpha: an estimate much denser than the next is a worse start than none


class Walkers:
    """`advance` is told of finished fits, and `noun` names a resample in errors."""

    def __init__(
        self,
        source: Source,
        resamples: Sequence[Resample],
        noun: str,
        advance: Callable[[int], object],
    ) -> None:
        self.runner = Runner(source)
        self.resamples = resamples
        self.noun = noun
        self.advance = advance
        self._ends: list[sparse.csr_array | None] = [None] * len(resamples)
        self._last = math.inf

    def walk(
        self, alphas: list[float], reader: Reader, take: Callable[[int, int, Array], object]
    ) -> list[Point]:
        """Points without scores. `take` gets a resample's number, an alpha's, and the reading."""
        count = len(self.resamples)
        starts = list(self._ends) if alphas[0] < _LARGEST_RISE * self._last else [None] * count
        edges, work = np.zeros((2, count, len(alphas)))
        failures: list[tuple[int, int, Outcome]] = []

        def task(number: int) -> PathTask:
            return PathTask(self.resamples[number], alphas, reader, starts[number], keeps_end=True)

        with closing(self.runner.run(count, task)) as outcomes:
            for number, outcome in outcomes:
                if outcome.status == "invalid":
                    raise InputError(f"In {self.noun} {number + 1}: {outcome.message}")
                for step, reading in enumerate(outcome.readings):
                    take(number, step, reading)
                if (done := len(outcome.readings)) < len(alphas):
                    failures.append((done, number, outcome._replace(readings=[])))
                edges[number, :done] = outcome.edges
                work[number, :done] = outcome.work
                self._ends[number] = outcome.end
                self.advance(len(alphas))
        self._last = alphas[-1]
        sizes = zip(alphas, edges.mean(axis=0).tolist(), work.sum(axis=0).tolist(), strict=True)
        points = [Point(alpha, math.nan, mean, total) for alpha, mean, total in sizes]
        if failures:
            done, number, outcome = min(failures, key=lambda failure: failure[:2])
            message = f"In {self.noun} {number + 1}: {outcome.message}"
            points[done:] = [
                Point(a, status=outcome.status, message=message) for a in alphas[done:]
            ]
        return points
