"""Reading Matrix Market files."""

import io
import re
from pathlib import Path

import numpy as np
from scipy import io as scipy_io
from scipy import sparse

from maxdet.io.source import check_shape, read_text, reading
from maxdet.runtime.errors import InputError
from maxdet.runtime.memory import require_memory

BANNER = "%%MatrixMarket"
_NUMBERS_PER_VALUE = {"pattern": 0, "complex": 2}
_HEAD = re.compile(BANNER.encode() + rb".*\n(?:[ \t]*(?:%.*)?\n)*(?:.*\n)?")  # up to the sizes
_LEADING_PLUS = re.compile(rb"\+(?<=\s\+)(?=[\d.])")
_WITHOUT_INDICES = re.compile(rb"\n(?![ \t]*(?:\d+[ \t]+\d+\s|\n|\Z))(.*)")
_EXPONENTS = bytes.maketrans(b"dD", b"ee")


def read_matrix(filename: str | Path) -> sparse.coo_array:
    """A square matrix of any field and symmetry, with both triangles filled in."""
    return parse_matrix(read_text(Path(filename)), Path(filename))


def parse_matrix(text: str, filename: Path) -> sparse.coo_array:
    return parse_entries(text.encode(), filename, square=True)[0]


def parse_entries(raw: bytes, filename: Path, square: bool) -> tuple[sparse.coo_array, bool]:
    """The matrix, and whether the file holds only one triangle of it."""
    raw = raw.lstrip().replace(b"\r\n", b"\n").replace(b"\r", b"\n") + b"\n"
    if not (head := _HEAD.match(raw)):
        raise InputError(
            f"{filename} is not a Matrix Market file: it does not begin with {BANNER}."
        )
    with reading(filename, "Matrix Market file"):
        rows, columns, entries, layout, field, symmetry = scipy_io.mminfo(io.BytesIO(raw))
        if rows != columns and (square or symmetry != "general"):
            raise InputError(
                f"{filename} is {rows:,} x {columns:,}, but a square matrix is needed."
            )
        if not rows or not columns:
            raise InputError(f"{filename} is {rows:,} x {columns:,}, and so holds nothing.")
        check_shape(filename, (rows, columns))
        if entries > len(raw) + rows:
            raise InputError(
                f"{filename} declares {entries:,} entries, and is too short to hold them."
            )
        require_memory(80.0 * entries, f"Reading {filename}", "keep fewer rows or columns")
        # SciPy knows neither Fortran's 1.5D+01 nor a leading plus, and reads the integer 1e2 as 1.
        body = _LEADING_PLUS.sub(b"", raw[head.end() - 1 :].translate(_EXPONENTS))
        _check_body(body, 2 if layout == "coordinate" else 0, field, filename)
        header = head[0]
        if "integer" in field:
            header = re.sub(rb"(?i)\S*integer", b"real", header, count=1)
        stream = io.BytesIO(header + body[1:])
        del raw, body, head
        matrix = sparse.coo_array(scipy_io.mmread(stream, spmatrix=False))
    if symmetry != "general" and _has_repeats(matrix):
        raise InputError(
            f"{filename} is marked {symmetry} but lists a pair twice: give one triangle."
        )
    return matrix, symmetry != "general"


def _check_body(body: bytes, indices: int, field: str, filename: Path) -> None:
    """SciPy stops at the first odd character of a number, and so would read 0,5 as 0."""
    if not (first := re.search(rb"\S.*", body)):
        return
    width = indices + _NUMBERS_PER_VALUE.get(field, 1)
    found = len(first[0].split())
    if found != width and field != "pattern":  # whose values, if any, mean nothing
        raise InputError(f"{filename} has {found} numbers a line, where {width} are declared.")
    # NumPy before 2.3 accepts the index 2.0, and SciPy 1.15 then loses the entry.
    if indices and (odd := _WITHOUT_INDICES.search(body)):
        line = odd[1][:80].decode(errors="replace").strip()
        raise InputError(f"{filename} has the line {line!r}, which lacks a whole row and column.")
    kinds = np.dtype([("", np.int64 if k < indices else np.float64) for k in range(found)])
    last = np.loadtxt(io.BytesIO(body), kinds, comments=None, ndmin=1)[f"f{found - 1}"]
    if "integer" in field and (last != np.rint(last)).any():
        raise InputError(f"{filename} is marked integer but holds fractions.")


def _has_repeats(matrix: sparse.coo_array) -> bool:
    keys = np.sort(matrix.row.astype(np.int64) * matrix.shape[0] + matrix.col)
    return bool((keys[1:] == keys[:-1]).any())
