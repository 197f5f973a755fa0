"""Measurements that are not one method on one problem, one file each.

Such a file has a function ``measure(settings, **sizes)`` that yields `Figure`s.
"""

import pkgutil
from collections.abc import Callable
from time import perf_counter
from typing import NamedTuple, TypeVar

Result = TypeVar("Result")


class Figure(NamedTuple):
    what: str
    value: float
    unit: str = ""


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
