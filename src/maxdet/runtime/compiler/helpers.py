"""Compiling on several cores. Numba compiles on one, so the others get processes of their own.

A helper runs small jobs that call kernels, and leaves those kernels in the disk cache. It is a
fresh interpreter, which never imports the user's script. Nothing depends on its success.
"""

import os
import subprocess
import sys
import threading
from collections.abc import Callable, Container, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from importlib import import_module
from itertools import chain
from pathlib import Path
from typing import Any

from numba.core import config, event

from maxdet.runtime.compiler.claims import Claimed, without_waiting
from maxdet.runtime.memory import available_bytes
from maxdet.runtime.threads import thread_count, usable_cores

Job = Callable[[], object]  # a function at the top of a module

_BYTES_PER_PROCESS = 600e6
# Each process imports Numba and compiles the common callees anew, so more would gain nothing.
_MOST_HELPERS = 7


def in_turn(jobs: Iterable[Job], done: Container[Job] = ()) -> Iterator[Job]:
    """Run the jobs, and yield each when it is finished. One that would have to wait goes last.

    So do those that others have `done`, which leave only loading to this process.
    """
    waiting = list(jobs)
    claimed: set[Job] = set()  # since the last that was finished
    while waiting:
        fresh = (job for job in waiting if job not in done and job not in claimed)
        job = next(chain(fresh, (job for job in waiting if job not in claimed), waiting))
        waiting.remove(job)
        try:
            with ExitStack() as stack:
                if job not in claimed:
                    stack.enter_context(without_waiting())
                job()
        except Claimed:
            waiting.append(job)
            claimed.add(job)
        else:
            claimed.clear()
            yield job


def helper_count() -> int:
    """How many processes may compile beside this one."""
    is_python = Path(sys.executable or "").name.lower().startswith("python")
    if not is_python or getattr(sys, "frozen", False):  # Python is embedded in another program
        return 0
    processes = min(thread_count(), usable_cores(), int(available_bytes() / _BYTES_PER_PROCESS))
    return min(max(processes - 1, 0), _MOST_HELPERS)


@contextmanager
def once_compiling(begin: Callable[[bool], None]) -> Iterator[None]:
    """Call `begin` when a kernel is first missing from the cache, saying if it can be kept."""
    with event.install_listener("numba:compile", _FirstMiss(begin)):
        yield


class _FirstMiss(event.Listener):
    def __init__(self, begin: Callable[[bool], None]) -> None:
        self.begin = begin
        self.has_begun = False

    def on_start(self, event: Any) -> None:
        kernel = event.data["dispatcher"]
        if not self.has_begun and kernel.__module__.startswith("maxdet."):
            self.has_begun = True
            self.begin(kernel.stats.cache_path is not None)

    def on_end(self, event: Any) -> None:
        """Nothing to add."""


@contextmanager
def helper(jobs: Sequence[Job], on_done: Callable[[Job], None] | None = None) -> Iterator[None]:
    """A process that runs these jobs, until the block ends. `on_done` is called on a thread."""
    named = {_name_of(job): job for job in jobs}
    environment = os.environ | {
        "PYTHONPATH": os.pathsep.join(map(str, sys.path)),
        "NUMBA_CACHE_DIR": config.CACHE_DIR,  # type: ignore[attr-defined]
        "OPENBLAS_NUM_THREADS": "1",
    }
    try:
        process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__, *named],
            env=environment,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            text=True,
        )
    except OSError:  # no more processes are allowed
        yield
        return

    def listen() -> None:
        for line in process.stdout or ():
            if on_done and (job := named.get(line.strip())):
                on_done(job)

    listener = threading.Thread(target=listen, daemon=True)
    with process:
        try:
            listener.start()
            yield
        finally:
            process.kill()
            listener.join()


def _name_of(job: Job) -> str:
    return f"{job.__module__}:{job.__name__}"


def _help(names: list[str]) -> None:
    places = (name.split(":") for name in names)
    for job in in_turn(getattr(import_module(module), name) for module, name in places):
        print(_name_of(job), flush=True)  # which fails if the parent is gone, and ends this too


if __name__ == "__main__":
    _help(sys.argv[1:])
