"""Limits on the threads of the BLAS libraries in this process.

MKL and OpenMP builds of OpenBLAS keep a limit for each thread. The others, PyPI's OpenBLAS among
them, keep one for the process, which only the main thread may touch.
"""

import sys
import threading
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController


def set_to(count: int) -> AbstractContextManager[Any]:
    """Give BLAS so many threads inside a ``with`` block."""
    return _limit(count, lambda present: present != count)


def lowered_to(count: int) -> AbstractContextManager[Any]:
    """The same, but a library that has fewer threads keeps its number."""
    return _limit(count, lambda present: present > count)


def confine_this_thread() -> None:
    """For a worker of a pool, for good: the limits of the thread that made it do not reach it."""
    for library in libraries():
        if _limits_each_thread(library):
            library.set_num_threads(1)


def libraries() -> list[Any]:
    return list(_controller().lib_controllers)


def _limit(count: int, needs_change: Callable[[int], bool]) -> AbstractContextManager[Any]:
    is_main = threading.current_thread() is threading.main_thread()
    files = tuple(
        library.filepath
        for library in libraries()
        if (is_main or _limits_each_thread(library)) and needs_change(library.num_threads)
    )
    # Only threadpoolctl's own context hands OpenBLAS back, so that other threads can limit it.
    return _controller_of(files).limit(limits=count) if files else nullcontext()


def _limits_each_thread(library: Any) -> bool:
    if library.internal_api == "openblas":  # Visual C++'s OpenMP has one limit for the process
        return library.threading_layer == "openmp" and sys.platform != "win32"
    return bool(library.internal_api == "mkl")


@cache
def _controller() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401  (loads SciPy's BLAS, so that the controller finds it)

    return ThreadpoolController().select(user_api="blas")


@cache
def _controller_of(files: tuple[str, ...]) -> ThreadpoolController:
    return _controller().select(filepath=list(files))
