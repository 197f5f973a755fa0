"""Writing a file completely or not at all."""

import errno
import hashlib
import os
import platform
import re
import secrets
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path

import psutil

# Earlier releases wrote the same name without the machine and the process.
_PARTIAL = re.compile(
    r"\.partial-((?P<machine>[0-9a-f]{8})-(?P<process>\d{1,9})-)?[0-9a-f]{12}(\.[^.]*)?"
)
_DAY = 24 * 3600.0  # seconds; no write stands still for so long
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT)


@contextmanager
def atomic_file(target: str | Path, *, durable: bool = True) -> Iterator[Path]:
    """A file to write to, with the same suffix, that replaces `target` if the block succeeds.

    An error in writing names `target`, and its folder too if that is full.
    """
    given = str(target)
    target = Path(target).resolve()
    _clear_once(target.parent)
    writer = f"{this_machine()}-{os.getpid()}"
    partial = target.with_name(f".partial-{writer}-{secrets.token_hex(6)}{target.suffix}")
    try:
        yield partial
        if durable:
            with partial.open("rb+") as file:
                os.fsync(file.fileno())
        if target.exists():
            partial.chmod(target.stat().st_mode)
        partial.replace(target)
    except OSError as error:
        if error.filename is not None and str(error.filename) != str(partial):
            raise  # it is about another file
        if error.errno is None:  # as NumPy reports a full disk
            raise OSError(f"{given} could not be written in {target.parent}: {error}") from error
        if error.errno in _NO_ROOM:
            raise OSError(error.errno, f"{error.strerror} in {target.parent}", given) from error
        raise OSError(error.errno, error.strerror, given) from error
    finally:
        with suppress(OSError):  # it must not hide why the write failed
            partial.unlink()


def write_text(target: str | Path, text: str) -> None:
    with atomic_file(target) as filename:
        filename.write_text(text, encoding="utf-8")


def clear_partial_files(folder: Path, patience: float | None) -> None:
    """Remove what `atomic_file` left in a folder when its process was killed.

    A process on another machine cannot be asked whether it lives. Its file goes once it has not
    changed for `patience` seconds, or at once if that is None.
    """
    with suppress(OSError):
        for filename in folder.glob(".partial-*"):
            with suppress(OSError):  # it was finished meanwhile, or is another user's
                if _is_abandoned(filename, patience):
                    filename.unlink()


@cache
def _clear_once(folder: Path) -> None:
    """Listing a folder before every write would make many writes to it quadratic."""
    clear_partial_files(folder, _DAY)


def _is_abandoned(filename: Path, patience: float | None) -> bool:
    if not (name := _PARTIAL.fullmatch(filename.name)):
        return False
    if name["machine"] == this_machine():
        return not psutil.pid_exists(int(name["process"]))
    return patience is None or time.time() - filename.stat().st_mtime > patience


@cache
def this_machine() -> str:
    """The same for all processes that can see each other. Containers may share a host's name."""
    identity = platform.node()
    with suppress(OSError):
        identity += str(Path("/proc/self/ns/pid").readlink())
    return hashlib.sha256(os.fsencode(identity)).hexdigest()[:8]
