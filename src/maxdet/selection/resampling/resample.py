"""One resample's fits: a task that gives the same outcome wherever it runs."""

from collections.abc import Callable
from typing import NamedTuple

from scipy import sparse

from maxdet.fitting.rough import Rough, RoughPath
from maxdet.problem.observations import Observations
from maxdet.problem.penalty import Penalty
from maxdet.problem.problem import Covariance, Problem
from maxdet.runtime.errors import InfeasibleError, InputError, TooLargeError
from maxdet.runtime.jit import Array
from maxdet.selection.rule import status_of, work_of
from maxdet.solvers.settings import Settings


class Resample(NamedTuple):
    rows: Array
    held_out: Array | None = None


class Source(NamedTuple):
    """What all resamples share."""

    observations: Observations
    penalty: Penalty
    settings: Settings


# Given a resample and its covariance, it returns what turns each estimate into the array to keep.
Reader = Callable[[Source, Resample, Covariance], Callable[[Rough], Array]]


class Task(NamedTuple):
    resample: Resample
    alphas: list[float]  # falling
    reader: Reader
    start: sparse.csr_array | None = None
    keeps_end: bool = False


class Outcome(NamedTuple):
    """The lists end at the first alpha that failed. `status` and `message` then say why."""

    readings: list[Array]
    edges: list[int]
    work: list[float]
    end: sparse.csr_array | None = None  # the last estimate, to start from later
    status: str = "ok"  # one of `Point`'s, or "invalid" if these rows have no covariance
    message: str = ""


def carry_out(source: Source, task: Task) -> Outcome:
    outcome, rough = Outcome([], [], []), None
    try:
        covariance = source.observations.covariance(task.resample.rows)
        read = task.reader(source, task.resample, covariance)
        problem = Problem(covariance, source.penalty)
        path = RoughPath(problem, source.settings, task.alphas[-1], task.start)
        for alpha in task.alphas:
            rough = path.at(alpha)
            outcome.readings.append(read(rough))
            outcome.edges.append(rough.n_edges)
            outcome.work.append(work_of(rough, covariance.variances))
    except (InfeasibleError, TooLargeError) as error:
        return outcome._replace(status=status_of(error), message=str(error))
    except InputError as error:
        return outcome._replace(status="invalid", message=str(error))
    if task.keeps_end and rough and rough.n_edges:
        return outcome._replace(end=rough.precision)
    return outcome
