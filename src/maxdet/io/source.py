"""A user's file as bytes or text, whatever its compression and encoding."""

import codecs
import gzip
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from maxdet.runtime.errors import InputError, TooLargeError
from maxdet.runtime.memory import format_bytes, require_memory

MAX_VARIABLES = 10_000_000
# Tables of counts pack a hundredfold; only a file made to exhaust memory does much better.
_MAX_RATIO, _ANY_RATIO_BELOW = 300, 100e6
_CHUNK = 1 << 24
_OTHER_PACKERS = {b"BZh9": "bzip2", b"\xfd7zX": "xz", b"\x28\xb5\x2f\xfd": "zstd"}


@contextmanager
def reading(filename: Path, kind: str) -> Iterator[None]:
    """Turn what a parser raises on a damaged file into an error that names the file."""
    try:
        yield
    except InputError:
        raise
    except MemoryError:
        raise TooLargeError(f"{filename} does not fit in memory.") from None
    except Exception as error:  # parsers of foreign formats raise every type there is
        if isinstance(error, OSError) and error.strerror:
            raise InputError(f"Cannot read {filename}: {error.strerror}.") from error
        cause = (str(error).strip() or type(error).__name__).splitlines()[0][:200].rstrip(".")
        raise InputError(f"{filename} is not a readable {kind} ({cause}).") from error


def check_unpacked(filename: Path, size: float, packed: float) -> None:
    if size > max(_ANY_RATIO_BELOW, _MAX_RATIO * packed):
        raise TooLargeError(
            f"{filename} unpacks to over {_MAX_RATIO} times its size "
            f"({format_bytes(size)} or more): unpack it first if that is as it should be."
        )
    require_memory(3 * size, f"Reading {filename}", "convert it to .npy, which is read in place")


def check_shape(filename: Path, shape: tuple[int, ...]) -> None:
    """A sparse file can declare any size at no cost."""
    if max(shape) > MAX_VARIABLES:
        raise TooLargeError(
            f"{filename} declares {max(shape):,} rows or columns; the limit is {MAX_VARIABLES:,}."
        )


def check_archive(filename: Path) -> None:
    with zipfile.ZipFile(filename) as archive:
        check_unpacked(
            filename, sum(item.file_size for item in archive.infolist()), filename.stat().st_size
        )


def first_bytes(filename: Path) -> bytes:
    """The four that tell formats apart. A pipe shows none, since it can be read only once."""
    if not filename.is_file():
        return b""
    with reading(filename, "file"), filename.open("rb") as file:
        return file.read(4)


def read_bytes(filename: Path) -> bytes:
    with reading(filename, "file"), filename.open("rb") as file:
        check_unpacked(filename, size := filename.stat().st_size, size)
        magic = file.peek(4)[:4]
        if magic in _OTHER_PACKERS:
            raise InputError(
                f"{filename} is packed with {_OTHER_PACKERS[magic]}: unpack it, or use gzip."
            )
        if magic[:2] == b"\x1f\x8b":
            return _gunzip(filename, file)
        return filename.read_bytes() if filename.is_file() else file.read()  # spares a copy


def _gunzip(filename: Path, file: IO[bytes]) -> bytes:
    chunks: list[bytes] = []
    try:
        with gzip.open(file) as stream:
            while chunk := stream.read(_CHUNK):
                chunks.append(chunk)
                size = (len(chunks) - 1) * _CHUNK + len(chunk)
                check_unpacked(filename, size, file.tell() if file.seekable() else size)
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise InputError(f"{filename} is a damaged or truncated gzip file.") from error
    return b"".join(chunks)


def read_text(filename: Path) -> str:
    return _decoded(read_bytes(filename), filename)


def read_utf8(filename: Path) -> bytes:
    """The text, without a copy if it is plain ASCII."""
    raw = read_bytes(filename)
    return raw if raw.isascii() and b"\0" not in raw else _decoded(raw, filename).encode()


def _decoded(raw: bytes, filename: Path) -> str:
    """UTF-8, UTF-16 or UTF-32 where the bytes say so, and otherwise Windows-1252."""
    encodings = ["utf-8-sig", "cp1252"]
    if raw.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encodings = ["utf-32"]
    elif raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encodings = ["utf-16"]
    elif b"\0" in raw[:2]:
        encodings = ["utf-16-be" if raw[0] == 0 else "utf-16-le"]
    for encoding in encodings:
        try:
            text = raw.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            return text
    raise InputError(f"{filename} is not text in UTF-8, UTF-16 or Windows-1252.")
