"""Threads that share numbered tasks inside a kernel, where a task may wait for earlier ones.

Tasks are claimed in order, so one that is waited for is always under way. What a task computes
does not depend on who runs it, and so neither does the result.
"""

import ctypes
import sys
import threading
from collections.abc import Callable
from concurrent.futures import Future
from contextvars import copy_context
from typing import Any, TypeVar

import numpy as np
from llvmlite import binding, ir
from numba import types
from numba.core import cgutils

from maxdet.runtime.jit import Array, intrinsic, lean_kernel
from maxdet.runtime.threads import blas_threads, thread_count, thread_map

Result = TypeVar("Result")

SHIFT = 4e9  # operations after which a kernel returns to the interpreter, which looks for Ctrl-C
_NEXT, _HALTED, _DONE = 0, 16, 32  # places on the board, a cache line or more apart
_SPINS = 2000  # looks at the board before the core is offered to others

if sys.platform == "win32":
    _yield = ctypes.windll.kernel32.SwitchToThread
else:
    _yield = ctypes.CDLL(None).sched_yield
binding.add_symbol("maxdet_yield", ctypes.cast(_yield, ctypes.c_void_p).value)


def work_together(member: Callable[[], Callable[[Array], bool]], tasks: int, work: float) -> bool:
    """Return False if a task called `halt`.

    Each thread calls `member` for its own function of the board, which works a shift and returns
    whether tasks are left. `work` is the rough number of operations in all.
    """
    board = np.zeros(_DONE + tasks, np.int64)

    def serve(_: int) -> None:
        try:
            shift = member()
            while shift(board):
                pass
        except BaseException:
            board[_HALTED] = 1
            raise

    try:
        with blas_threads(1):
            list(thread_map(serve, range(thread_count()), work))
        return not board[_HALTED]
    finally:
        board[_HALTED] = 1


def interruptibly(work: Callable[[], Result], operations: float) -> Result:
    """Make one long call on a thread of its own, so that Ctrl-C need not wait for its end."""
    if operations < SHIFT or threading.current_thread() is not threading.main_thread():
        return work()
    future: Future[Result] = Future()

    def run() -> None:
        try:
            future.set_result(work())
        except BaseException as error:
            future.set_exception(error)

    threading.Thread(target=copy_context().run, args=(run,), daemon=True).start()
    return future.result()


def _slot(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    board = context.make_array(signature.args[0])(context, builder, arguments[0])
    return builder.gep(board.data, [arguments[1]])


@intrinsic
def _increment(typing: Any, board: Any, place: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        slot = _slot(context, builder, signature, arguments)
        return builder.atomic_rmw("add", slot, ir.IntType(64)(1), "acq_rel")

    return types.int64(board, types.intp), generate


@intrinsic
def _read(typing: Any, board: Any, place: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load_atomic(_slot(context, builder, signature, arguments), "acquire", 8)

    return types.int64(board, types.intp), generate


@intrinsic
def _give_way(typing: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        prototype = ir.FunctionType(ir.IntType(32), [])
        routine = cgutils.get_or_insert_function(builder.module, prototype, "maxdet_yield")
        return builder.call(routine, [])

    return types.int32(), generate


@lean_kernel
def claim(board: Array) -> int:
    """The next task, or -1 if there is none."""
    task = _increment(board, _NEXT)
    return task if task < len(board) - _DONE and not _read(board, _HALTED) else -1


@lean_kernel
def finish(board: Array, item: int) -> None:
    _increment(board, _DONE + item)


@lean_kernel
def halt(board: Array) -> None:
    _increment(board, _HALTED)


@lean_kernel
def wait_for(board: Array, item: int) -> bool:
    """Return once `finish` has been called for this item; False if the work is halted first."""
    looks = 0
    while not _read(board, _DONE + item):
        looks += 1
        if looks > _SPINS:
            if _read(board, _HALTED):
                return False
            _give_way()
    return True
