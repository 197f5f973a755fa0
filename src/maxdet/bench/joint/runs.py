"""Timing a method in a process of its own, at ever tighter tolerances, until it meets the target.

That process is ``python -m maxdet.bench.joint.runs METHOD SCRATCH``.
"""

import math
import os
import sys
import time
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np
from scipy import sparse

from maxdet.bench.joint.methods import OURS, load_joint_method
from maxdet.bench.joint.task import JointTask, residual
from maxdet.bench.measurements import timed
from maxdet.bench.running.attempts import THREAD_VARIABLES, threads_for_a_rival
from maxdet.bench.running.supervisor import (
    CLOCK_STARTED,
    OUTCOME,
    SCRATCH_VARIABLE,
    off_the_limit,
    supervise,
)
from maxdet.bench.running.worker import peak_bytes
from maxdet.bench.storage import read_json, write_json
from maxdet.runtime.memory import available_bytes
from maxdet.runtime.threads import thread_count

TARGET = 1e-6
_SAMPLES, _MODEL, _UNDER_WAY = "samples.npz", "model.json", "attempt.json"
_TINY = 8  # variables, on which a method compiles or loads before its clock starts
_BRIEF, _REPEATS = 3.0, 3  # a success in fewer seconds is repeated, and the quickest counts
_TO_STOP = 1.0  # seconds that ending a process may take, and that its method is not charged


class Run(NamedTuple):
    """Unless the target was reached, `seconds` is a bound from below; NaN if it could not run."""

    seconds: float
    residual: float = math.nan
    peak_mb: float = math.nan

    @property
    def is_capped(self) -> bool:
        return math.isfinite(self.seconds) and not self.residual <= TARGET


def run_to_target(name: str, task: JointTask, time_limit: float) -> Run:
    """The attempts share the limit. Only the one that reaches the target is counted."""
    load_joint_method(name)
    with TemporaryDirectory() as folder:
        scratch = Path(folder)
        np.savez(scratch / _SAMPLES, *task.groups)
        write_json(scratch / _MODEL, {"model": task[1:], "time_limit": time_limit})
        command = [sys.executable, "-m", "maxdet.bench.joint.runs", name, folder]
        environment = os.environ | dict.fromkeys(THREAD_VARIABLES, str(thread_count()))
        if name != OURS:
            environment |= threads_for_a_rival(task.n)
        environment[SCRATCH_VARIABLE] = folder
        outcome = supervise(command, environment, scratch, time_limit, available_bytes())
        if outcome["status"] == "timeout" and (scratch / _UNDER_WAY).exists():
            attempt = read_json(scratch / _UNDER_WAY)
            return Run(max(time.time() - attempt["began"] - _TO_STOP, attempt["last_seconds"]))
    if outcome["status"] == "unavailable":
        return Run(math.nan)
    if outcome["status"] != "ok":
        raise RuntimeError(f"{name} failed. {outcome.get('message', 'It did not start.')}")
    return Run(*map(float, outcome["run"]))


def main(name: str, folder: str) -> None:
    scratch = Path(folder)
    given = read_json(scratch / _MODEL)
    with np.load(scratch / _SAMPLES) as arrays:
        task = JointTask(list(arrays.values()), *given["model"])
    method = load_joint_method(name)
    try:
        tiny = task._replace(groups=[own[:, :_TINY].copy() for own in task.groups])
        method.solve(tiny, method.TOLERANCES[0])
    except ImportError:
        write_json(scratch / OUTCOME, {"status": "unavailable"})
        return
    (scratch / CLOCK_STARTED).touch()
    run, left = Run(0.0), given["time_limit"]
    for tol in method.TOLERANCES:
        write_json(scratch / _UNDER_WAY, {"began": time.time(), "last_seconds": run.seconds})
        solve = partial(method.solve, task, tol)
        seconds, estimates = timed(solve)
        peak_mb = peak_bytes() / 1e6  # before the scorer raises it
        left -= seconds
        with off_the_limit():
            run = Run(seconds, residual(task, list(map(sparse.csr_array, estimates))), peak_mb)
            if not run.is_capped and seconds < _BRIEF:
                run = run._replace(seconds=min(seconds, timed(solve, _REPEATS)[0]))
        if not run.is_capped or left < seconds:  # a tighter attempt would take longer
            break
    write_json(scratch / OUTCOME, {"status": "ok", "run": list(map(repr, run))})


if __name__ == "__main__":
    main(*sys.argv[1:])
