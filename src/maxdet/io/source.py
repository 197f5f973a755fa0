"""A user's file as bytes or text, whatever its compression and encoding."""

import codecs
import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from typing import IO, Any

from maxdet.io.formats.signatures import HEAD_BYTES, binary_format
from maxdet.runtime.errors import InputError, TooLargeError
from maxdet.runtime.memory import format_bytes, require_memory

MAX_VARIABLES = 10_000_000
# Tables of counts pack a hundredfold; only a file made to exhaust memory does much better.
_MAX_RATIO, _ANY_RATIO_BELOW = 300, 100e6
_CHUNK = 1 << 24
_DEFLATE_RATIO = 1100  # no data packs better than 1,032 times under gzip's method
_PACKERS = {
    "gzip": rb"\x1f\x8b",
    "bzip2": rb"BZh[1-9](1AY&SY|\x17rE8)",
    "xz": rb"\xfd7zXZ",
    "zstd": rb"\x28\xb5\x2f\xfd",
}
_PACKER_BYTES = 10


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
            f"({format_bytes(size)} or more): if that is as it should be, unpack it first, or "
            "save it without compression."
        )
    require_memory(3 * size, f"Reading {filename}", "convert it to .npy, which is read in place")


def check_declared(filename: Path, size: float, stored: float) -> None:
    """For a format that packs its own arrays, which the user cannot unpack first."""
    if size > max(_ANY_RATIO_BELOW, _DEFLATE_RATIO * stored):
        raise TooLargeError(
            f"{filename} declares {format_bytes(size)} of values, more than a file of its size "
            "unpacks to: it is damaged or cut short."
        )
    require_memory(3 * size, f"Reading {filename}", "save fewer rows or columns")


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


def first_bytes(filename: Path, count: int) -> bytes:
    """A pipe shows none, since it can be read only once. Nor does a packed file."""
    if not filename.is_file():
        return b""
    with reading(filename, "file"), filename.open("rb") as file:
        head = file.read(count)
    return b"" if _packer(head) else head


def read_bytes(filename: Path) -> bytes:
    with reading(filename, "file"), filename.open("rb") as file:
        check_unpacked(filename, size := filename.stat().st_size, size)
        if packer := _packer(file.peek(_PACKER_BYTES)):
            return _unpacked(filename, file, packer)
        return filename.read_bytes() if filename.is_file() else file.read()  # spares a copy


def _packer(head: bytes) -> str | None:
    return next((name for name, mark in _PACKERS.items() if re.match(mark, head)), None)


def _unpacking(file: IO[bytes], packer: str) -> Any:
    if packer == "zstd":
        import pyarrow  # Python has its own only from 3.14

        return pyarrow.CompressedInputStream(pyarrow.PythonFile(file, "r"), "zstd")
    return import_module({"gzip": "gzip", "bzip2": "bz2", "xz": "lzma"}[packer]).open(file)


def _unpacked(filename: Path, file: IO[bytes], packer: str) -> bytes:
    unpacked = io.BytesIO()
    with _unpacking(file, packer) as stream:
        while True:
            try:
                chunk = stream.read(_CHUNK)
            except MemoryError:
                raise
            except Exception as error:  # each library has a type of its own
                raise InputError(f"{filename} is a damaged or truncated {packer} file.") from error
            if not chunk:
                return unpacked.getvalue()
            size = unpacked.tell() + len(chunk)
            check_unpacked(filename, size, file.tell() if file.seekable() else size)
            unpacked.write(chunk)


def read_text(filename: Path) -> str:
    return _decoded(read_bytes(filename), filename)


def read_utf8(filename: Path) -> bytes:
    return as_utf8(read_bytes(filename), filename)


def as_utf8(raw: bytes, filename: Path) -> bytes:
    """The text, without a copy if it is plain ASCII."""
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
    if form := binary_format(raw[:HEAD_BYTES], filename):
        raise InputError(f"{filename} must be text, but its format is another: {form.value}.")
    raise InputError(
        f"{filename} is not text in UTF-8, UTF-16 or Windows-1252, nor in a format that maxdet "
        "knows: save it as CSV."
    )
