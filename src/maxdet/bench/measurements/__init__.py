"""Measurements that are not one method on one problem, one file each.

Such a file has a function ``measure(settings, **sizes)`` that yields `Figure`s.
"""

import os
import pkgutil
import subprocess
import sys
from collections.abc import Callable, Iterator
from time import perf_counter
from typing import NamedTuple, TypeVar

from maxdet.bench.running import stopwatch

Result = TypeVar("Result")


class Figure(NamedTuple):
    """Figures that have a `column` and share their `what` are shown as one table.

    `row` labels a line of that table. As a dict, it fills several leading columns.
    """

    what: str
    value: float
    unit: str = ""
    row: str | dict[str, str] = ""
    column: str = ""


def available_measurements() -> list[str]:
    return [found.name for found in pkgutil.iter_modules(__path__)]


def timed(work: Callable[[], Result], repeats: int = 1) -> tuple[float, Result]:
    """The least time that the work took, and its last result."""
    times = []
    for _ in range(repeats):
        began = perf_counter()
        result = work()
        times.append(perf_counter() - began)
    return min(times), result


def whole_process(
    what: str, arguments: list[str], repeats: int = 1, **environment: str
) -> Iterator[Figure]:
    """The time and the peak memory of the quickest of some runs of Python."""
    command = [sys.executable, "-I", stopwatch.__file__, sys.executable, *arguments]
    reports = (
        subprocess.check_output(command, env=os.environ | environment) for _ in range(repeats)
    )
    seconds, peak = min(tuple(map(float, report.split())) for report in reports)
    yield Figure(what, seconds, "s")
    yield Figure(f"{what}: peak memory", peak, "MB")
