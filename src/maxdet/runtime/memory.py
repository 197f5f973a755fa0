"""How much memory there is, and refusing what would not fit."""

import math
from collections.abc import Callable

import numpy as np
import psutil

from maxdet.runtime import cgroups
from maxdet.runtime.errors import TooLargeError
from maxdet.runtime.jit import Array
from maxdet.runtime.threads import thread_count

# Address space that each thread maps, and hardly touches: a stack, a heap and a buffer for BLAS.
_MAPPED_PER_THREAD = 140e6
_ALWAYS_FITS = 32e6  # bytes; asking the system would cost more than a problem this small


def available_bytes() -> int:
    """Memory that this process can still take, within the limits of its groups and `ulimit`."""
    free = psutil.virtual_memory().available
    return max(int(min(free, cgroups.memory_room(), _address_room())), 0)


def _address_room() -> float:
    """The bytes left under ``ulimit -v`` and ``ulimit -d``, which count all that is mapped."""
    room = math.inf
    if psutil.LINUX:
        process = psutil.Process()
        for kind, measure in ((psutil.RLIMIT_AS, "vms"), (psutil.RLIMIT_DATA, "data")):
            if (limit := process.rlimit(kind)[0]) != psutil.RLIM_INFINITY:
                room = min(room, limit - getattr(process.memory_info(), measure))
    # OpenBLAS and LLVM end the process when they cannot allocate, so some is kept for them.
    return max(room - _MAPPED_PER_THREAD * (thread_count() + 1), room / 2)


def fits(needed: float) -> bool:
    return needed <= _ALWAYS_FITS or needed <= available_bytes()


def require_memory(needed: float, what: str, advice: str, limit: float | None = None) -> None:
    """Refuse what would exceed the memory, or a user's `limit`."""
    if limit and needed > limit:
        room = f"memory_limit is {format_bytes(limit)}"
    elif not fits(needed):
        room = f"{format_bytes(available_bytes())} is available"
    else:
        return
    raise TooLargeError(f"{what} needs {format_bytes(needed)} of memory and {room}: {advice}.")


def aligned(
    shape: tuple[int, ...], dtype: type = np.float64, make: Callable[..., Array] = np.empty
) -> Array:
    """An array that starts on a cache line, so that no vector straddles two."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    buffer = make(size + 64, np.uint8)
    return buffer[-buffer.ctypes.data % 64 :][:size].view(dtype).reshape(shape)


def format_bytes(count: float) -> str:
    for unit, size in (("TB", 1e12), ("GB", 1e9), ("MB", 1e6)):
        if count >= size:
            return f"{count / size:,.1f} {unit}"
    return f"{count:,.0f} bytes"
