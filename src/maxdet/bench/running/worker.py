"""The timed process: ``python -m maxdet.bench.running.worker FOLDER RUN SCRATCH ATTEMPT``."""

import gc
import resource
import sys
import traceback
from dataclasses import replace
from operator import itemgetter
from pathlib import Path
from time import perf_counter, process_time
from types import ModuleType

import psutil

from maxdet.bench.methods import load_method
from maxdet.bench.running.inputs import load_task
from maxdet.bench.running.machine import describe_blas
from maxdet.bench.running.r_script import r_versions
from maxdet.bench.running.supervisor import CLOCK_STARTED, CLOCK_STOPPED, ESTIMATE, OUTCOME
from maxdet.bench.storage import Record, save_matrix, write_json
from maxdet.bench.suite import Suite
from maxdet.bench.task import Estimate, Task

# In steps of ten from loose, so that no method pays for more accuracy than the target asks.
_TOLERANCES = tuple(10.0**-k for k in range(3, 13))
_MOST_REPEATS = 7


def attempt(suite: Suite, name: str, scratch: Path, number: int) -> Record:
    run, method = suite.plan["runs"][name], None
    try:
        method = load_method(run["method"], suite.plan["methods"][run["method"]])
        if run["problem"] not in getattr(method, "PROBLEMS", ("GL",)):
            return {"status": "skipped", "message": f"It does not solve {run['problem']}."}
        n = suite.note("instance", run["instance"])["n"]
        if getattr(method, "memory", lambda _: 0)(n) > suite.memory_limit:
            return {"status": "memory", "message": f"{n:,} variables are too many for it."}
        getattr(method, "prepare", lambda: None)()
    except ImportError as error:
        install = getattr(method, "INSTALL", f"pip install {error.name}")
        return {"status": "unavailable", "message": f"{error}. To install it: {install}"}
    ladder = getattr(method, "TOLERANCES", _TOLERANCES) if run["target"] else None
    tol = ladder[number] if ladder else run["tolerance"]
    can_tighten = bool(ladder and number + 1 < len(ladder))
    return _timed(suite, name, method, tol, scratch) | {"tol": tol, "can_tighten": can_tighten}


def _timed(suite: Suite, name: str, method: ModuleType, tol: float, scratch: Path) -> Record:
    task = replace(load_task(suite, name, tol), memory_limit=suite.memory_limit)
    if address := suite.settings["scheduler"]:
        from distributed import Client

        task = replace(task, client=Client(address))
    gc.collect()
    before = psutil.Process().memory_info().rss
    (scratch / CLOCK_STARTED).touch()
    estimate, timing = _solve(method, task)
    peak, timings = peak_bytes(), [timing]
    (scratch / CLOCK_STOPPED).touch()
    # Only the clock counts, or handing data to another process would cost its method repeats.
    while len(timings) < _MOST_REPEATS and _total(timings) < suite.settings["repeat_for"]:
        timings.append(_solve(method, task)[1])
    save_matrix(scratch / ESTIMATE, estimate.precision)
    return min(timings, key=itemgetter("seconds")) | {
        "status": "ok" if estimate.converged else "not_converged",
        "repeats": [timing["seconds"] for timing in timings],
        "peak_mb": peak / 1e6,
        "extra_mb": (peak - before) / 1e6,
        "blas": describe_blas(),
        "versions": r_versions(),
    }


def _total(timings: list[Record]) -> float:
    return float(sum(timing["seconds"] for timing in timings))


def _solve(method: ModuleType, task: Task) -> tuple[Estimate, Record]:
    stolen_before, began, cpu_began = _stolen_seconds(), perf_counter(), process_time()
    estimate = method.solve(task)
    seconds, cpu_seconds = perf_counter() - began, process_time() - cpu_began
    estimate = estimate if isinstance(estimate, Estimate) else Estimate(estimate)
    return estimate, estimate.details | {
        "seconds": seconds - estimate.off_the_clock,
        "cpu_seconds": cpu_seconds,
        "stolen_seconds": _stolen_seconds() - stolen_before,
    }


def _stolen_seconds() -> float:
    """Core time that the host of a virtual machine has given to others."""
    return float(getattr(psutil.cpu_times(), "steal", 0.0))


def peak_bytes() -> int:
    if sys.platform != "linux":
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    # Linux's ru_maxrss starts from the peak of the parent process.
    return 1024 * int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])


def main(folder: str, name: str, scratch: str, number: str) -> None:
    try:
        outcome = attempt(Suite(Path(folder)), name, Path(scratch), int(number))
    except Exception as error:  # whatever a method raises costs one row
        traceback.print_exc()
        status = "memory" if isinstance(error, MemoryError) else "error"
        outcome = {"status": status, "message": f"{type(error).__name__}: {error}"[:500]}
    write_json(Path(scratch) / OUTCOME, outcome)


if __name__ == "__main__":
    main(*sys.argv[1:])
