"""Reading a Parquet file."""

import ast
from dataclasses import replace
from pathlib import Path

import pyarrow as pa
from pyarrow import parquet

from maxdet.io import source
from maxdet.io.formats.signatures import Format
from maxdet.io.formats.typed import Cells, grid_of_columns
from maxdet.io.grid import Grid, names_from
from maxdet.io.options import Reading
from maxdet.problem.frames import index_columns
from maxdet.runtime.memory import require_memory

_NUMERIC = pa.types.is_floating, pa.types.is_integer, pa.types.is_boolean, pa.types.is_decimal
_BYTES_PER_NUMBER = 24.0  # in Arrow's table, in the grid, and in a copy without some columns
_BYTES_PER_OBJECT = 100.0  # a cell of text, or an item of a list


def read(filename: Path, reading: Reading) -> Grid:
    with source.reading(filename, Format.PARQUET.value):
        facts = parquet.read_metadata(filename)
        _require_room(facts, filename)
        # As dictionaries, a long text that repeats takes its room only once.
        worded = [column.path for column in facts.schema if column.physical_type == "BYTE_ARRAY"]
        with parquet.ParquetFile(filename, metadata=facts, read_dictionary=worded) as file:
            content = file.read()
        index, names = index_columns(content.schema), content.schema.names
        labels = [k for k, name in enumerate(names) if name in index]
        columns = (_cells(column, k in labels) for k, column in enumerate(content.columns))
        grid = grid_of_columns(filename, names, len(content), columns, labels, reading)
        return replace(grid, names=_names(content.schema, list(grid.label_columns)))


def _require_room(facts: parquet.FileMetaData, filename: Path) -> None:
    """Runs of zeros pack without bound, so only the memory that the table needs can refuse it."""
    groups = [facts.row_group(k) for k in range(facts.num_row_groups)]
    n_rows = max(facts.num_rows, sum(group.num_rows for group in groups))
    needed = _BYTES_PER_NUMBER * n_rows * facts.num_columns
    needed += sum(group.total_byte_size for group in groups)
    for k, column in enumerate(facts.schema):
        if column.max_repetition_level or column.physical_type == "BYTE_ARRAY":
            needed += _BYTES_PER_OBJECT * sum(group.column(k).num_values for group in groups)
    what = f"Reading {filename}, with {n_rows:,} rows and {facts.num_columns:,} columns,"
    require_memory(needed, what, "save fewer of them, or a sparse matrix as .h5ad")


def _cells(column: pa.ChunkedArray, is_label: bool) -> Cells:
    if not is_label and any(kind(column.type) for kind in _NUMERIC):
        return column.cast(pa.float64(), safe=False).to_numpy()
    if not pa.types.is_dictionary(column.type):
        return _text(column)
    cells: list[str] = []
    for chunk in column.chunks:
        words = _text(chunk.dictionary)
        cells += ["" if k is None else words[k] for k in chunk.indices.to_pylist()]
    return cells


def _text(column: pa.Array | pa.ChunkedArray) -> list[str]:
    return ["" if cell is None else str(cell).strip() for cell in column.to_pylist()]


def _names(schema: pa.Schema, labels: list[int]) -> list[str]:
    """pandas stores a name of several levels as the text of a tuple."""
    names = ["" if name.startswith("__index_level_") else name for name in schema.names]
    if len((schema.pandas_metadata or {}).get("column_indexes", [])) > 1:
        places = [k for k, name in enumerate(names) if k not in labels and name.startswith("(")]
        parts = [map(str, ast.literal_eval(names[k])) for k in places]
        for k, name in zip(places, names_from(list(zip(*parts, strict=True))), strict=True):
            names[k] = name
    return names
