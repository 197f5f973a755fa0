"""Long tasks on threads, which Ctrl-C ends as it would end them on the main thread."""

import ctypes
import threading
from collections.abc import Callable, Generator, Sequence
from contextlib import closing
from typing import TypeVar

from maxdet.runtime.threads import blas_threads, thread_map, use_threads

Result = TypeVar("Result")


def side_by_side(
    function: Callable[[int], Result], items: Sequence[int], lanes: int
) -> Generator[Result, None, None]:
    """Results in order. Each call has one thread, so that its rounding is always the same."""
    lock = threading.Lock()
    is_over = threading.Event()
    busy: set[int] = set()

    def call(item: int) -> Result:
        own = threading.get_ident()
        try:
            with lock:
                if is_over.is_set():
                    raise KeyboardInterrupt
                busy.add(own)
            with use_threads(1):
                return function(item)
        finally:
            with lock:
                busy.discard(own)  # a late interrupt is raised here, and never reaches the pool

    try:
        with use_threads(lanes), blas_threads(1), closing(thread_map(call, items)) as results:
            yield from results
    finally:
        # A signal reaches the main thread alone, and Python waits for the others before it exits.
        with lock:
            is_over.set()
            for thread in busy - {threading.get_ident()}:
                _interrupt(thread)


def _interrupt(thread: int) -> None:
    """Have a thread raise KeyboardInterrupt when it next runs Python code.

    It is never taken back: after that, Python 3.11 spins for ever under a profiler or a debugger.
    """
    exception = ctypes.py_object(KeyboardInterrupt)
    ctypes.pythonapi.PyThreadState_SetAsyncExc(ctypes.c_ulong(thread), exception)
