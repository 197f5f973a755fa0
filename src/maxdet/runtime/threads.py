"""One thread count for maxdet's kernels and for BLAS."""

import math
import os
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent import futures
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar
from functools import cache
from typing import Any, TypeVar

from threadpoolctl import ThreadpoolController

from maxdet.runtime import cgroups
from maxdet.runtime.errors import InputError, TooLargeError

Item = TypeVar("Item")
Result = TypeVar("Result")

WIDTH_WORTH_BLAS_THREADS = 400  # for narrower matrices, waking them costs more than it saves
_WORTH_THREADS = 2e6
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
    """Run maxdet and BLAS on `count` threads inside a ``with`` block."""
    if count < 1 or count != int(count):
        raise InputError(f"The number of threads must be a positive integer, not {count}.")
    token = _requested.set(int(count))
    try:
        with blas_threads(int(count)):
            yield
    finally:
        _requested.reset(token)


def blas_threads(count: int) -> AbstractContextManager[Any]:
    """Limit BLAS. The setting is process-wide, so only the main thread may touch it."""
    if threading.current_thread() is not threading.main_thread():
        return nullcontext()
    return _limited(count)


@contextmanager
def _limited(count: int) -> Iterator[None]:
    # threadpoolctl's own context describes every library first, which a small fit would notice.
    others = [(pool, own) for pool in _blas_pools() if (own := pool.num_threads) != count]
    try:
        for pool, _ in others:
            pool.set_num_threads(count)
        yield
    finally:
        for pool, own in others:
            pool.set_num_threads(own)


def suitable_blas_threads(widest: int) -> AbstractContextManager[Any]:
    return blas_threads(1) if widest < WIDTH_WORTH_BLAS_THREADS else blas_within_quota()


def blas_within_quota() -> AbstractContextManager[Any]:
    """OpenBLAS starts a thread on every core, even if a quota lets only a few of them run."""
    is_limited = math.isfinite(cgroups.cpu_quota())
    if is_limited and any(pool.num_threads > thread_count() for pool in _blas_pools()):
        return blas_threads(thread_count())
    return nullcontext()


def thread_map(
    function: Callable[[Item], Result], items: Iterable[Item], work: float = math.inf
) -> Generator[Result, None, None]:
    """Yield results in order. Few calls run ahead, which bounds memory and keeps Ctrl-C prompt.

    `work` is the rough number of operations in all, where it may be too small to share out.
    """
    items = list(items)
    if len(items) <= 1 or work < _WORTH_THREADS or (threads := thread_count()) == 1:
        yield from map(function, items)
        return
    running: deque[futures.Future[Result]] = deque()
    waiting = deque(items)
    try:
        while waiting and (submitted := _submit(threads, function, waiting[0])):
            waiting.popleft()
            running.append(submitted)
            if len(running) > 2 * threads:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()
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


@cache
def _pool(threads: int, process: int) -> "futures.ThreadPoolExecutor":
    # Keyed by process, since threads do not survive a fork. Workers do not fan out again.
    return futures.ThreadPoolExecutor(threads, "maxdet", initializer=_requested.set, initargs=(1,))


@cache
def _blas_pools() -> list[Any]:
    import scipy.linalg  # noqa: F401  (loads SciPy's BLAS, so that the controller finds it)

    return list(ThreadpoolController().select(user_api="blas").lib_controllers)
