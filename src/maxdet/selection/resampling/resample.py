"""The work on one resample: a task that gives the same outcome wherever it runs."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple, Protocol

from scipy import sparse

from maxdet.fitting.fit import SMALL_PROBLEM
from maxdet.fitting.rough import Rough, RoughPath
from maxdet.problem.observations import Observations
from maxdet.problem.penalty import Penalty
from maxdet.problem.precomputed import Precomputed
from maxdet.problem.problem import Covariance, Problem
from maxdet.problem.samples import Samples
from maxdet.runtime.errors import InfeasibleError, InputError, TooLargeError
from maxdet.runtime.jit import Array
from maxdet.selection.rule import status_of, work_of
from maxdet.solvers.settings import Settings


class Resample(NamedTuple):
    rows: Array
    held_out: Array | None = None

    def within(self, rows: Array) -> "Resample":
        """If its row numbers count among these rows alone: the same rows of the whole table."""
        return Resample(rows[self.rows], None if self.held_out is None else rows[self.held_out])


class Source(NamedTuple):
    """What all resamples share."""

    observations: Observations
    penalty: Penalty
    settings: Settings

    def problem(self, rows: Array) -> Problem:
        """Ranks, covariates and factors are found anew, from these rows alone."""
        return Problem(self.observations.covariance(rows), self.penalty)

    def inside_a_task(self) -> "Source":
        """The progress bar, the checkpoint and the client serve whole tasks, and not their fits."""
        inside = replace(self.settings.options, progress=False, checkpoint=None, client=None)
        return self._replace(settings=replace(self.settings, options=inside))

    def formed_problem(self, rows: Array) -> Problem:
        """The same, for a whole path: a small covariance is formed once, and not for each fit."""
        covariance = self.observations.covariance(rows)
        if isinstance(covariance, Samples) and covariance.n <= SMALL_PROBLEM:
            covariance = Precomputed.formed_from(covariance)
        return Problem(covariance, self.penalty)


class Outcome(NamedTuple):
    """The lists have an item for each fit, up to one that failed. `message` then says why."""

    readings: list[Array]
    edges: list[int]
    work: list[float]
    end: sparse.csr_array | None = None  # the last estimate, to start from later
    status: str = "ok"  # one of `Point`'s, or "invalid" if these rows have no covariance
    message: str = ""

    def record(self, rough: Rough, reading: Array) -> None:
        self.readings.append(reading)
        self.edges.append(rough.n_edges)
        self.work.append(work_of(rough))


class Task(Protocol):
    """What the runner can carry out. It is pickled for a cluster, and so holds no samples."""

    def identity(self) -> tuple[object, ...]:
        """All that the outcome depends on but the source, as arrays and plain values."""

    def run(self, source: Source, outcome: Outcome) -> sparse.csr_array | None:
        """Record each fit in the outcome. Return an estimate, if a later task starts from it."""


# Given a resample and its covariance, it returns what turns each estimate into the array to keep.
Reader = Callable[[Source, Resample, Covariance], Callable[[Rough], Array]]


class PathTask(NamedTuple):
    """One resample's fits at some alphas."""

    resample: Resample
    alphas: list[float]  # falling
    reader: Reader
    start: sparse.csr_array | None = None
    keeps_end: bool = False

    def identity(self) -> tuple[object, ...]:
        return self.reader.__name__, self.alphas, self.keeps_end, *self.resample, self.start

    def run(self, source: Source, outcome: Outcome) -> sparse.csr_array | None:
        problem = source.problem(self.resample.rows)
        read = self.reader(source, self.resample, problem.covariance)
        path = RoughPath(problem, source.settings, self.alphas[-1], self.start)
        for alpha in self.alphas:
            rough = path.at(alpha)
            outcome.record(rough, read(rough))
        return rough.precision if self.keeps_end and rough.n_edges else None


def carry_out(source: Source, task: Task) -> Outcome:
    outcome = Outcome([], [], [])
    try:
        return outcome._replace(end=task.run(source, outcome))
    except (InfeasibleError, TooLargeError) as error:
        return outcome._replace(status=status_of(error), message=str(error))
    except InputError as error:
        return outcome._replace(status="invalid", message=str(error))
