"""One thread count for maxdet's kernels and for BLAS."""

import math
import os
import sys
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent import futures
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from functools import cache
from numbers import Real
from typing import Any, TypeVar

from maxdet.runtime import blas, cgroups
from maxdet.runtime.errors import InputError, TooLargeError

Item = TypeVar("Item")
Result = TypeVar("Result")

WIDTH_WORTH_BLAS_THREADS = 400  # for narrower matrices, waking them costs more than it saves
_WORTH_THREADS = 2e6  # operations, which take about as long as waking the workers
_PROMPT = 0.1  # seconds
_requested: ContextVar[int | None] = ContextVar("threads", default=None)


def thread_count() -> int:
    """The threads to use: as set by `use_threads`, else OMP_NUM_THREADS, else `usable_cores`."""
    if requested := _requested.get():
        return requested
    setting = os.environ.get("OMP_NUM_THREADS", "")
    return int(setting) if setting.isdecimal() and int(setting) else usable_cores()


def usable_cores() -> int:
    """The cores that this process may run on, or as many as its CPU quota can keep busy."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return math.ceil(min(cores or 1, cgroups.cpu_quota()))


@contextmanager
def use_threads(count: int) -> Iterator[None]:
    """Run maxdet and BLAS on `count` threads inside a ``with`` block.

    Parameters
    ----------
    count : int
        The most threads to use. No more run at once than there are usable cores.

    Examples
    --------
    >>> import maxdet
    >>> with maxdet.use_threads(1):
    ...     result = maxdet.graphical_lasso([[2.0, 1.0], [1.0, 2.0]], 0.5, precomputed=True)
    >>> result.n_edges
    1
    """
    if not isinstance(count, Real) or not 1 <= count < math.inf or count != int(count):
        raise InputError(f"The number of threads must be a positive integer, not {count}.")
    token = _requested.set(int(count))
    try:
        with blas_threads(int(count)):
            yield
    finally:
        _requested.reset(token)


@contextmanager
def blas_threads(count: int) -> Iterator[None]:
    """Give BLAS so many threads, but no more than there are cores: its threads wait by spinning."""
    with blas.set_to(min(count, usable_cores())):
        yield


def suitable_blas_threads(widest: int) -> AbstractContextManager[Any]:
    return blas_threads(1) if widest < WIDTH_WORTH_BLAS_THREADS else blas_within_quota()


@contextmanager
def blas_within_quota() -> Iterator[None]:
    """OpenBLAS starts a thread on every core, even if a quota lets only a few of them run."""
    with blas.lowered_to(usable_cores()):
        yield


def workers_for(work: float) -> int:
    """How many threads should run at once, for roughly so many operations."""
    return 1 if work < _WORTH_THREADS else min(thread_count(), usable_cores())


def thread_map(
    function: Callable[[Item], Result], items: Iterable[Item], work: float = math.inf
) -> Generator[Result, None, None]:
    """Yield results in order. Few calls run ahead, which bounds memory and keeps Ctrl-C prompt.

    `work` is the rough number of operations in all, where it may be too small to share out.
    """
    items = list(items)
    if len(items) <= 1 or work < _WORTH_THREADS or thread_count() == 1:
        yield from map(function, items)
        return
    threads = workers_for(work)
    running: deque[futures.Future[Result]] = deque()
    waiting = deque(items)
    try:
        while waiting and (submitted := _submit(threads, function, waiting[0])):
            waiting.popleft()
            running.append(submitted)
            if len(running) > 2 * threads:
                yield result_of(running.popleft())
        while running:
            yield result_of(running.popleft())
        yield from map(function, waiting)
    finally:
        for future in running:
            future.cancel()


def _submit(
    threads: int, function: Callable[[Item], Result], item: Item
) -> futures.Future[Result] | None:
    """None once the main thread has ended: Python then closes every pool, and opens none."""
    try:
        return _pool(threads, os.getpid()).submit(function, item)
    except RuntimeError as error:
        if "shutdown" in str(error):
            return None
        raise TooLargeError(
            "The limit on memory or on processes leaves no room for another thread: "
            "use fewer threads."
        ) from error


def spans(total: int, length: int) -> list[tuple[int, int]]:
    """Cut range(total) into consecutive (start, stop) pieces of at most `length`."""
    return [(start, min(start + length, total)) for start in range(0, total, max(length, 1))]


def result_of(future: futures.Future[Result]) -> Result:
    """Before Python 3.14, Ctrl-C on Windows does not end a wait. It is seen between two."""
    while sys.platform == "win32" and not future.done():
        futures.wait([future], _PROMPT)
    return future.result()


@cache
def _pool(threads: int, process: int) -> "futures.ThreadPoolExecutor":
    # Keyed by process, since threads do not survive a fork.
    blas.libraries()  # found here, so that the workers need import nothing
    return futures.ThreadPoolExecutor(threads, "maxdet", initializer=_begin_as_worker)


def _begin_as_worker() -> None:
    """Workers do not fan out again."""
    _requested.set(1)
    blas.confine_this_thread()
