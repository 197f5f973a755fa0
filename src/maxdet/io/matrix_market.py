"""Reading Matrix Market files."""

import io
from pathlib import Path

import numpy as np
from scipy import io as scipy_io
from scipy import sparse

from maxdet.io.source import MAX_VARIABLES, read_text, reading
from maxdet.runtime.errors import InputError, TooLargeError

BANNER = "%%MatrixMarket"
_NUMBERS_PER_VALUE = {"pattern": 0, "complex": 2}


def read_matrix(filename: str | Path) -> sparse.coo_array:
    """A square matrix of any field and symmetry, with both triangles filled in."""
    return parse_matrix(read_text(Path(filename)), Path(filename))


def parse_matrix(text: str, filename: Path) -> sparse.coo_array:
    text = text.lstrip()
    if not text.startswith(BANNER):
        raise InputError(
            f"{filename} is not a Matrix Market file: it does not begin with {BANNER}."
        )
    raw = text.replace("\r\n", "\n").replace("\r", "\n").encode("ascii", "replace") + b"\n"
    with reading(filename, "Matrix Market file"):
        rows, columns, entries, layout, field, symmetry = scipy_io.mminfo(io.BytesIO(raw))
        if rows != columns or rows == 0:
            raise InputError(
                f"{filename} is {rows:,} x {columns:,}, but a square matrix is needed."
            )
        if rows > MAX_VARIABLES:
            raise TooLargeError(
                f"{filename} declares {rows:,} variables; the limit is {MAX_VARIABLES:,}."
            )
        if entries > len(raw) + rows:
            raise InputError(
                f"{filename} declares {entries:,} entries, and is too short to hold them."
            )
        _check_body(
            raw, _NUMBERS_PER_VALUE.get(field, 1) + 2 * (layout == "coordinate"), field, filename
        )
        matrix = sparse.coo_array(scipy_io.mmread(io.BytesIO(raw), spmatrix=False))
    if symmetry != "general" and _has_repeats(matrix):
        raise InputError(
            f"{filename} is marked {symmetry} but lists a pair twice: give one triangle."
        )
    return matrix


def _check_body(raw: bytes, width: int, field: str, filename: Path) -> None:
    """SciPy stops at the first odd character of a number, and so would read 0,5 as 0."""
    stream = io.BytesIO(raw)
    while (line := stream.readline()) and (line.lstrip().startswith(b"%") or not line.strip()):
        pass
    if not raw[stream.tell() :].strip():
        return
    body = np.loadtxt(stream, comments=None, ndmin=2)
    if body.shape[1] != width and field != "pattern":  # whose values, if any, mean nothing
        raise InputError(
            f"{filename} has {body.shape[1]} numbers a line, where {width} are declared."
        )
    if field == "integer" and (body != np.rint(body)).any():
        raise InputError(f"{filename} is marked integer but holds fractions.")


def _has_repeats(matrix: sparse.coo_array) -> bool:
    keys = np.sort(matrix.row.astype(np.int64) * matrix.shape[0] + matrix.col)
    return bool((keys[1:] == keys[:-1]).any())
