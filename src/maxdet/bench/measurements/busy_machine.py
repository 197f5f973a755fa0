"""One fit on a quiet machine and beside two processes that never rest.

The samples have four common factors and unit noise, and are standardised. Alpha is 0.3. The fits
run in a process of their own. A time is the median of nine fits, or of as many as begin within ten
seconds.
"""

import statistics
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

import numpy as np

import maxdet
from maxdet.bench.measurements import Figure
from maxdet.bench.running.builds import Build, checked_out
from maxdet.bench.running.supervisor import tie_to_parent
from maxdet.bench.storage import Record
from maxdet.runtime.jit import Array

_FACTORS = 4
_OPTIONS: Record = {"alpha": 0.3, "standardize": True}
_REPEATS = 9
_PATIENCE = 10.0  # seconds for one build's repeats
_SETTLING = 0.15  # seconds, for which the threads of one build's BLAS may spin on after its fit
_THREADS = {"one thread": 1, "default threads": None, "use_threads(8)": 8}
_BUSY_PROCESSES = {"quiet": 0, "two busy processes": 2}


def measure(
    settings: Record, n: int = 700, samples: int = 100, rivals: Sequence[str] = ()
) -> Iterator[Figure]:
    """The rival "released" takes turns with this build, so that the host's load touches both."""
    rng = np.random.default_rng(0)
    data = rng.standard_normal((samples, _FACTORS)) @ rng.standard_normal((_FACTORS, n))
    data += rng.standard_normal((samples, n))
    sources = {"this commit": Path(maxdet.__file__).parents[1]}
    if "released" in rivals:
        commit = settings["released_commit"]
        sources[commit[:7]] = checked_out(commit)
    title = f"A fit of {n:,} variables from {samples:,} samples"
    with ExitStack() as stack:
        builds = {
            name: stack.enter_context(closing(Build(source, warm=False)))
            for name, source in sources.items()
        }
        for build in builds.values():  # compiling is off the clock
            for threads in _THREADS.values():
                build.fit(data, threads=threads, **_OPTIONS)
        for machine, count in _BUSY_PROCESSES.items():
            with _busy_processes(count):
                times = {label: _medians(builds, data, k) for label, k in _THREADS.items()}
            for name in builds:
                row = {"machine": machine, "build": name}
                for label, medians in times.items():
                    yield Figure(title, medians[name], "s", row, label)
                worst = max(medians[name] for medians in times.values())
                ratio = worst / times["one thread"][name]
                yield Figure(title, ratio, "", row, "slowest over one thread")


def _medians(builds: dict[str, Build], data: Array, threads: int | None) -> dict[str, float]:
    times: dict[str, list[float]] = {name: [] for name in builds}
    for _ in range(_REPEATS):
        for name, build in builds.items():
            if sum(times[name]) < _PATIENCE:
                fit = build.fit(data, threads=threads, **_OPTIONS)
                if not fit.converged:
                    raise RuntimeError(f"The fit of {name} did not converge.")
                times[name].append(fit.seconds)
                time.sleep(_SETTLING)
    return {name: statistics.median(own) for name, own in times.items()}


@contextmanager
def _busy_processes(count: int) -> Iterator[None]:
    command = [sys.executable, "-I", "-S", "-c", "while True: pass"]
    with ExitStack() as stack:
        for _ in range(count):
            process = stack.enter_context(subprocess.Popen(command, preexec_fn=tie_to_parent))
            stack.callback(process.kill)
        yield
