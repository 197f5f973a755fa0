"""Writing a file completely or not at all."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path


@contextmanager
def atomic_file(target: str | Path, *, durable: bool = True) -> Iterator[Path]:
    """A file to write to, with the same suffix, that replaces `target` if the block succeeds.

    An error in writing names `target`.
    """
    given, target = str(target), Path(target).resolve()
    partial = target.with_name(f".partial-{secrets.token_hex(6)}{target.suffix}")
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
            raise OSError(f"{given} could not be written: {error}") from error
        raise OSError(error.errno, error.strerror, given) from error
    finally:
        with suppress(OSError):  # it must not hide why the write failed
            partial.unlink()


def write_text(target: str | Path, text: str) -> None:
    with atomic_file(target) as filename:
        filename.write_text(text, encoding="utf-8")
