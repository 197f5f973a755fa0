"""Processes of one machine that need the same kernel let one of them compile it.

A claim only saves work. If it fails or is ignored, both compile, and write the same entry.
"""

import os
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

import psutil

from maxdet.runtime.files import this_machine

_POLL = 0.02  # seconds
_PATIENCE = 60.0  # seconds, several times the longest compilation; its owner may be suspended
_SIGNING = 1.0  # seconds, in which a new claim gets its owner's number
_has_other_work: ContextVar[bool] = ContextVar("has_other_work", default=False)
_spare_work: list[Iterator[bool]] = []  # stepped only under Numba's compiler lock


class Claimed(Exception):
    """Another process is compiling a kernel, and this one has other work to do meanwhile."""


@contextmanager
def without_waiting() -> Iterator[None]:
    """Within this block, to need a kernel that another process has claimed raises `Claimed`."""
    token = _has_other_work.set(True)
    try:
        yield
    finally:
        _has_other_work.reset(token)


@contextmanager
def while_waiting(work: Iterator[bool]) -> Iterator[None]:
    """Within this block, take steps of this work instead of waiting, while it yields True."""
    _spare_work.append(work)
    try:
        yield
    finally:
        _spare_work.remove(work)


@contextmanager
def claim(entry: Path) -> Iterator[None]:
    """Enter once the entry exists, or no other process is making it."""
    marker = entry.with_suffix(f".{this_machine()}.claim")
    is_ours = False
    with suppress(OSError):
        while not is_ours and not entry.exists():
            is_ours = _create(marker) or _is_abandoned(marker)
            if not is_ours:
                if _has_other_work.get():
                    raise Claimed
                if not any(next(work, False) for work in _spare_work):
                    time.sleep(_POLL)
        if is_ours:
            marker.write_text(str(os.getpid()))
    try:
        yield
    finally:
        if is_ours:
            with suppress(OSError):
                marker.unlink()


def _create(marker: Path) -> bool:
    try:
        marker.touch(exist_ok=False)
    except FileExistsError:
        return False
    return True


def _is_abandoned(marker: Path) -> bool:
    try:
        age = abs(time.time() - marker.stat().st_mtime)
        owner = marker.read_text(errors="replace")
    except FileNotFoundError:  # it has just been given up
        return False
    if not owner.isdecimal():
        return age > _SIGNING
    try:
        has_ended = psutil.Process(int(owner)).status() == psutil.STATUS_ZOMBIE
    except psutil.Error:
        return True
    return has_ended or age > _PATIENCE or int(owner) == os.getpid()
