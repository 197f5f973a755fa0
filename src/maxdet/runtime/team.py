"""Threads that share numbered tasks inside a kernel, where a task may wait for earlier ones.

Tasks are claimed in order, so one that is waited for is always under way. What a task computes
does not depend on who runs it, and so neither does the result.

A thread that waits spins briefly, and then calls back into Python to sleep until it is woken. That
alone would not do on a busy machine, where a sleeper holds its own task until it has a core again,
and so sends the others to sleep. A team that loses much time in this way stops claiming tasks, and
a smaller one takes over.
"""

import ctypes
import threading
from collections.abc import Callable
from concurrent.futures import Future
from contextvars import copy_context
from time import perf_counter
from typing import Any, TypeVar
from weakref import WeakValueDictionary

import numpy as np
from llvmlite import binding, ir
from numba import types
from numba.core import cgutils

from maxdet.runtime.crowding import Losses, crowding
from maxdet.runtime.jit import Array, intrinsic, lean_kernel
from maxdet.runtime.threads import blas_threads, result_of, thread_map, workers_for

Result = TypeVar("Result")
Member = Callable[[], Callable[[Array], bool]]

SHIFT = 4e9  # operations after which a kernel returns to the interpreter, which looks for Ctrl-C

# Places on the board. Those that are written often are a cache line or more from the others.
_NEXT = 0
_HALTED = 16
_DISBANDED = 17
_TASKS = 32  # from here on, each task has these bits
_FINISHED = 1
_AWAITED = 2

# Looks at the board before sleeping. They take several times what waking a thread costs, but less
# than a scheduler's time slice, or threads that take turns on the cores would never sleep.
_SPINS = 1_000_000
_SPIN_SECONDS = 4e-4  # roughly


def work_together(member: Member, tasks: int, work: float) -> bool:
    """Return False if a task called `halt`.

    Each thread calls `member` for its own function of the board, which works a shift and returns
    False once it can claim no task. `work` is the rough number of operations in all.
    """
    board = np.zeros(_TASKS + tasks, np.int64)
    with blas_threads(1):
        while board[_NEXT] < tasks and not board[_HALTED]:
            _Team(board, workers_for(work)).work(member)
    return not board[_HALTED]


class _Team:
    """The threads that serve a board, until its tasks are done or another number would suit."""

    def __init__(self, board: Array, most: int) -> None:
        self.board = board
        self.most = most
        self.size = crowding.allowed(most)
        self.changed = threading.Condition()
        self.finished_at: dict[int, float] = {}
        self.losses = Losses()

    def work(self, member: Member) -> None:
        self.board[_DISBANDED] = 0
        _teams[self.board.ctypes.data] = self
        try:
            list(thread_map(self._serve, [member] * self.size))
        except BaseException:
            self._halt()
            raise

    def _serve(self, member: Member) -> None:
        try:
            shift = member()
            if self.size > 1:
                with self.changed:
                    self.losses.clock_this_thread()
            while shift(self.board):
                if crowding.allowed(self.most) != self.size:
                    self.board[_DISBANDED] = 1
        except BaseException:
            self._halt()
            raise
        if self.board[_HALTED]:
            self._halt()  # a kernel's `halt` wakes nobody

    def _halt(self) -> None:
        self.board[_HALTED] = 1
        with self.changed:
            self.changed.notify_all()

    def sleep(self, task: int) -> None:
        board = self.board
        with self.changed:
            began = perf_counter()
            self.changed.wait_for(lambda: board[_TASKS + task] & _FINISHED or board[_HALTED])
            now = perf_counter()
            ready = max(self.finished_at.get(task, now), began)
            # A long wait for a long task is no loss. Only the spin and a late start after it are.
            self.losses.count_wait((_SPIN_SECONDS + now - ready) / self.size)
            self.losses.clock_this_thread(slept=ready - began)
            if self.losses.show_crowding and not board[_DISBANDED]:
                crowding.report(self.size)
                board[_DISBANDED] = 1

    def wake(self, task: int) -> None:
        with self.changed:
            self.finished_at[task] = perf_counter()
            self.losses.clock_this_thread()
            self.changed.notify_all()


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
    return result_of(future)


# Kernels find their team by its board's address. They call these by name, which can be cached.
_teams: WeakValueDictionary[int, _Team] = WeakValueDictionary()
_Callback = ctypes.CFUNCTYPE(None, ctypes.c_void_p, ctypes.c_int64)
_CALLBACKS = {
    "maxdet_sleep": _Callback(lambda address, task: _teams[address].sleep(task)),
    "maxdet_wake": _Callback(lambda address, task: _teams[address].wake(task)),
}


def _calling(symbol: str) -> Any:
    binding.add_symbol(symbol, ctypes.cast(_CALLBACKS[symbol], ctypes.c_void_p).value)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        prototype = ir.FunctionType(ir.VoidType(), [address.type, ir.IntType(64)])
        routine = cgutils.get_or_insert_function(builder.module, prototype, symbol)
        builder.call(routine, [address, arguments[1]])
        return context.get_dummy_value()

    def call(typing: Any, board: Any, task: Any) -> Any:
        return types.none(board, types.int64), generate

    return intrinsic(call)


def _slot(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    board = context.make_array(signature.args[0])(context, builder, arguments[0])
    return builder.gep(board.data, [arguments[1]])


def _atomic(operation: str) -> Any:
    """An intrinsic that changes a place on the board, and returns what it held before."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        slot = _slot(context, builder, signature, arguments)
        return builder.atomic_rmw(operation, slot, arguments[2], "acq_rel")

    def change(typing: Any, board: Any, place: Any, operand: Any) -> Any:
        return types.int64(board, types.intp, types.int64), generate

    return intrinsic(change)


@intrinsic
def _read(typing: Any, board: Any, place: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load_atomic(_slot(context, builder, signature, arguments), "acquire", 8)

    return types.int64(board, types.intp), generate


_sleep = _calling("maxdet_sleep")
_wake = _calling("maxdet_wake")
_add = _atomic("add")
_set_bits = _atomic("or")


@lean_kernel
def claim(board: Array) -> int:
    """The next task, or -1 if there is none for this team."""
    if _read(board, _HALTED) or _read(board, _DISBANDED):
        return -1
    task = _add(board, _NEXT, 1)
    return task if task < len(board) - _TASKS else -1


@lean_kernel
def finish(board: Array, item: int) -> None:
    if _set_bits(board, _TASKS + item, _FINISHED) & _AWAITED:
        _wake(board, item)


@lean_kernel
def halt(board: Array) -> None:
    """End all the work. The caller's shift must then return False."""
    _set_bits(board, _HALTED, 1)


@lean_kernel
def wait_for(board: Array, item: int) -> bool:
    """Return once `finish` has been called for this item; False if the work is halted first."""
    for _ in range(_SPINS):
        if _read(board, _TASKS + item) & _FINISHED:
            return True
        if _read(board, _HALTED):
            return False
    if not _set_bits(board, _TASKS + item, _AWAITED) & _FINISHED:
        _sleep(board, item)
    return bool(_read(board, _TASKS + item) & _FINISHED)
