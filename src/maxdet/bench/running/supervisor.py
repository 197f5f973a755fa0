"""Running a process within limits of time and memory that are enforced from outside it."""

import ctypes
import os
import signal
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

from maxdet.bench.storage import Record, read_json

SCRATCH_VARIABLE = "MAXDET_SCRATCH"
# Files in that folder.
CLOCK_STARTED = "started"
CLOCK_STOPPED = "stopped"
OUTCOME = "outcome.json"
ESTIMATE = "estimate.npz"
_PAUSED = "paused"

_POLL = 0.1  # seconds; more often would take a measurable share of a core from the method
_POLLS_PER_CENSUS = 10
_SET_UP = 300.0  # seconds allowed, beyond the limit, for loading and for saving
_PR_SET_PDEATHSIG = 1


def supervise(
    command: list[str], environment: dict[str, str], scratch: Path, seconds: float, memory: float
) -> Record:
    """The outcome that the process left in `scratch`, or why there is none."""
    child = psutil.Popen(
        command, env=environment, stdin=subprocess.DEVNULL, preexec_fn=tie_to_parent
    )
    family = {child}
    peak = polls = 0
    mark, phase_began = "", time.monotonic()
    paused = 0.0
    try:
        while child.poll() is None and not (scratch / OUTCOME).exists():
            if polls % _POLLS_PER_CENSUS == 0:
                family |= _descendants(child)
            polls += 1
            peak = max(peak, _resident(family))
            if peak > memory:
                return {
                    "status": "memory",
                    "message": "It passed the limit.",
                    "peak_mb": peak / 1e6,
                }
            if (latest := _latest_mark(scratch)) != mark:
                mark, phase_began = latest, time.monotonic()
            allowed = seconds + (min(paused, _SET_UP) if mark == CLOCK_STARTED else _SET_UP)
            if (polled := time.monotonic()) - phase_began > allowed:
                return {"status": "timeout", "peak_mb": peak / 1e6}
            time.sleep(_POLL)
            if (scratch / _PAUSED).exists():
                paused += time.monotonic() - polled
    finally:
        for process in family | _descendants(child):
            with suppress(psutil.Error):
                process.kill()
        child.wait()
    if (scratch / OUTCOME).exists():
        outcome = read_json(scratch / OUTCOME)
        return outcome | {"peak_mb": max(outcome.get("peak_mb", 0), peak / 1e6)}
    return _cause_of_death(child.returncode) | {"peak_mb": peak / 1e6}


@contextmanager
def off_the_limit() -> Iterator[None]:
    """In a supervised process: time that is off the clock, and so must not count to the limit."""
    if not (folder := os.environ.get(SCRATCH_VARIABLE)):
        yield
        return
    (mark := Path(folder) / _PAUSED).touch()
    try:
        yield
    finally:
        mark.unlink()


def _latest_mark(scratch: Path) -> str:
    return next((mark for mark in (CLOCK_STOPPED, CLOCK_STARTED) if (scratch / mark).exists()), "")


def _cause_of_death(code: int) -> Record:
    if -code in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        raise KeyboardInterrupt  # the suite is being stopped, which is no fault of the method
    if -code == signal.SIGKILL:
        time.sleep(1)  # if the whole suite is being killed, die before blaming the method
        return {"status": "memory", "message": "The system killed it."}
    cause = f"signal {-code} ({signal.strsignal(-code)})" if code < 0 else f"exit status {code}"
    return {"status": "error", "message": f"It ended with {cause}."}


def tie_to_parent() -> None:
    """An orphan would go on computing beside the runs of a resumed suite."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)


def _descendants(process: psutil.Process) -> set[psutil.Process]:
    with suppress(psutil.Error):
        return set(process.children(recursive=True))
    return set()


def _resident(family: set[psutil.Process]) -> int:
    total = 0
    for process in family:
        with suppress(psutil.Error):
            total += process.memory_info().rss
    return total
