"""A grid from a format whose columns have types, as those of Parquet, SPSS and R do."""

from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from maxdet.io.cells import Notation, find_notation, is_integer
from maxdet.io.grid import Grid
from maxdet.io.options import Reading
from maxdet.runtime.jit import Array
from maxdet.runtime.memory import require_memory

Cells = Array | list[str]  # numbers with NaN for a gap, or text with ""
_EXAMINED = 200
_MOST_STEPS = 1e15  # 30,000 years of milliseconds


def require_room(filename: Path, n_rows: int, n_columns: int, bytes_per_cell: float) -> None:
    what = f"Reading {filename}, with {n_rows:,} rows and {n_columns:,} columns,"
    require_memory(bytes_per_cell * n_rows * n_columns, what, "save fewer of them")


def grid_of_columns(
    filename: Path,
    names: list[str],
    n_rows: int,
    columns: Iterable[Cells],
    label_columns: Sequence[int],
    reading: Reading,
) -> Grid:
    """The `label_columns`, which the file itself marks as such, are text."""
    values = np.full((n_rows, len(names)), np.nan, order="F")
    text: dict[int, Array] = {}
    labels = list(label_columns)
    for k, cells in enumerate(columns):
        if len(cells) != n_rows:
            raise ValueError(f"column {names[k][:80]!r} has {len(cells)} rows, and not {n_rows}")
        if isinstance(cells, np.ndarray):
            values[:, k] = cells
            continue
        text[k] = np.array(cells, object)
        if reading.row_labels is False and len(text) == k + 1 and k not in labels:
            labels.append(k)  # its type says that it is no variable
        if k not in labels:
            values[:, k] = _numbers(cells, reading, f"column {names[k]!r} of {filename}")
    return Grid(str(filename), values, names, text, labels)


def as_dates(numbers: Array, origin: str, step: str) -> list[str]:
    """So many steps, in one of NumPy's units, after the origin. As text, a date is a label."""
    known = np.abs(numbers) < _MOST_STEPS
    steps = np.floor(np.where(known, numbers, 0)).astype(np.int64).astype(f"timedelta64[{step}]")
    return list(np.where(known, (np.datetime64(origin) + steps).astype(str), "").tolist())


def _numbers(cells: list[str], reading: Reading, where: str) -> Array:
    """Those in a column of text. Whole numbers that were stored as text are identifiers."""
    if all(map(is_integer, cells)):
        return np.full(len(cells), np.nan)
    if reading.decimal:
        notation = Notation(reading.decimal, reading.decimal == ".")
    else:
        notation = find_notation(cells[:_EXAMINED], "\t", where)
    numbers = {cell: notation.number(cell) for cell in set(cells)}
    return np.array([numbers[cell] for cell in cells], float)
