"""Reading a Parquet file."""

import ast
from pathlib import Path

import numpy as np
import pyarrow as pa
from pyarrow import parquet

from maxdet.io import source
from maxdet.io.cells import Notation, find_notation, is_integer
from maxdet.io.grid import Grid, names_from
from maxdet.io.options import Reading
from maxdet.problem.frames import index_columns
from maxdet.runtime.jit import Array

_NUMERIC = pa.types.is_floating, pa.types.is_integer, pa.types.is_boolean, pa.types.is_decimal
_EXAMINED = 200


def read(filename: Path, reading: Reading) -> Grid:
    with source.reading(filename, "Parquet file"), parquet.ParquetFile(filename) as file:
        facts = file.metadata
        unpacked = sum(facts.row_group(k).total_byte_size for k in range(facts.num_row_groups))
        size = max(8.0 * facts.num_rows * facts.num_columns, unpacked)
        source.check_unpacked(filename, size, filename.stat().st_size)
        content = file.read()
        index, names = index_columns(content.schema), content.schema.names
        labels = [k for k, name in enumerate(names) if name in index]
        values, text = np.full(content.shape, np.nan, order="F"), {}
        for k, column in enumerate(content.columns):
            if k not in labels and any(kind(column.type) for kind in _NUMERIC):
                values[:, k] = column.cast(pa.float64(), safe=False).to_numpy()
                continue
            cells = ["" if cell is None else str(cell).strip() for cell in column.to_pylist()]
            text[k] = np.array(cells, object)
            if reading.row_labels is False and len(text) == k + 1 and k not in labels:
                labels.append(k)  # its type says that it is no variable
            if k not in labels:
                values[:, k] = _numbers(cells, reading, f"column {names[k]!r} of {filename}")
        names = _names(content.schema, labels)
    return Grid(str(filename), values, names, text, labels)


def _numbers(cells: list[str], reading: Reading, where: str) -> Array:
    """Those in a column of text. Whole numbers that were stored as text are identifiers."""
    if all(map(is_integer, cells)):
        return np.full(len(cells), np.nan)
    if reading.decimal:
        notation = Notation(reading.decimal, reading.decimal == ".")
    else:
        notation = find_notation(cells[:_EXAMINED], "\t", where)
    return np.array(list(map(notation.number, cells)), float)


def _names(schema: pa.Schema, labels: list[int]) -> list[str]:
    """pandas stores a name of several levels as the text of a tuple."""
    names = ["" if name.startswith("__index_level_") else name for name in schema.names]
    if len((schema.pandas_metadata or {}).get("column_indexes", [])) > 1:
        places = [k for k, name in enumerate(names) if k not in labels and name.startswith("(")]
        parts = [map(str, ast.literal_eval(names[k])) for k in places]
        for k, name in zip(places, names_from(list(zip(*parts, strict=True))), strict=True):
            names[k] = name
    return names
