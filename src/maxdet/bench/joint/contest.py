"""Our solver and its rivals on a series of ever larger tasks, as figures."""

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from statistics import geometric_mean

from maxdet.bench.joint.methods import OURS, load_joint_method
from maxdet.bench.joint.runs import Run, run_to_target
from maxdet.bench.joint.task import JointTask
from maxdet.bench.measurements import Figure
from maxdet.bench.problems.data import most_variable, public_table
from maxdet.bench.storage import Record
from maxdet.runtime.jit import Array

OUR_TIME_LIMIT = 600.0  # seconds, in which a first run may also have to compile
_B_CELL_PATIENTS = 95


def leukaemia_groups(settings: Record, n: int) -> list[Array]:
    """The B-cell and the T-cell patients, on the n most variable genes."""
    genes = most_variable(public_table("leukaemia", settings), n)
    return [genes[:_B_CELL_PATIENTS], genes[_B_CELL_PATIENTS:]]


def our_run(task: JointTask) -> Run:
    run = run_to_target(OURS, task, OUR_TIME_LIMIT)
    if run.is_capped:
        raise RuntimeError(f"maxdet missed the target, with a residual of {run.residual:.1e}.")
    return run


def contest(
    title: str, tasks: Mapping[str, JointTask], rivals: Sequence[str], time_limit: float
) -> Iterator[Figure]:
    """A rival that is stopped on one task is not run on the later ones, and keeps that time."""
    runs: dict[str, Run] = {}
    ratios: dict[str, list[float]] = {name: [] for name in rivals}
    for label, task in tasks.items():
        ours = our_run(task)
        for name in rivals:
            if name not in runs or not runs[name].is_capped:
                runs[name] = run_to_target(name, task, time_limit)
            else:
                runs[name] = Run(runs[name].seconds)
            ratios[name].append(runs[name].seconds / ours.seconds)
        for name, run in ({OURS: ours} | runs).items():
            row = {"Problem": label, "Method": load_joint_method(name).TITLE}
            cell = partial(Figure, title, row=row)
            yield cell(math.nan if run.is_capped else run.seconds, "s", column="Time")
            yield cell(run.seconds if run.is_capped else math.nan, "s", column="Short of it after")
            yield cell(run.residual, column="Residual")
            yield cell(run.seconds / ours.seconds, column="Over maxdet's time, at least")
    for name, own in ratios.items():
        if all(map(math.isfinite, own)) and len(own) > 1:
            rival = load_joint_method(name).TITLE
            what = f"{title}: {rival}'s time over maxdet's, in geometric mean and at least"
            yield Figure(what, geometric_mean(own))
