"""How much memory there is, and refusing what would not fit."""

import math
from pathlib import Path

import numpy as np
import psutil

from maxdet.runtime.errors import TooLargeError
from maxdet.runtime.jit import Array

_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")
_ALWAYS_FITS = 32e6  # bytes; asking the system would cost more than a problem this small


def available_bytes() -> int:
    """Memory that this process can still take, within a container's limit if there is one."""
    available = int(psutil.virtual_memory().available)
    for filename in map(Path, _CONTAINER_LIMITS):
        if filename.exists() and (limit := filename.read_text().strip()).isdecimal():
            available = min(available, int(limit) - psutil.Process().memory_info().rss)
    return max(available, 0)


def fits(needed: float) -> bool:
    return needed <= _ALWAYS_FITS or needed <= available_bytes()


def require_memory(needed: float, what: str, advice: str) -> None:
    if not fits(needed):
        raise TooLargeError(
            f"{what} needs {format_bytes(needed)} of memory and "
            f"{format_bytes(available_bytes())} is available: {advice}."
        )


def aligned(shape: tuple[int, ...], dtype: type = np.float64) -> Array:
    """An empty array that starts on a cache line, so that no vector straddles two."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    buffer = np.empty(size + 64, np.uint8)
    return buffer[-buffer.ctypes.data % 64 :][:size].view(dtype).reshape(shape)


def format_bytes(count: float) -> str:
    for unit, size in (("TB", 1e12), ("GB", 1e9), ("MB", 1e6)):
        if count >= size:
            return f"{count / size:,.1f} {unit}"
    return f"{count:,.0f} bytes"
