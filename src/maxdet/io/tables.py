"""Reading a table of samples, in whichever format it comes."""

import warnings
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from maxdet import validation
from maxdet.errors import InputError, TooLargeError
from maxdet.io import source
from maxdet.io.delimited import read_delimited
from maxdet.io.layout import Row
from maxdet.io.sheets import parse_rows
from maxdet.io.table import Reading, Table, finished


def read_table(path: str | Path, reading: Reading | None = None) -> Table:
    """CSV, TSV, Excel, Parquet or .npy, told apart by their first bytes."""
    path, reading, magic = Path(path), reading or Reading(), b""
    if path.is_file():  # a pipe can be read only once
        with source.reading(path, "file"), path.open("rb") as file:
            magic = file.read(4)
    if magic == b"\xd0\xcf\x11\xe0":
        raise InputError(f"{path} is an old or encrypted Excel file: save it as .xlsx or CSV.")
    readers = {b"\x93NUM": _read_npy, b"PAR1": _read_parquet, b"PK\x03\x04": _read_excel}
    return finished(readers.get(magic, read_delimited)(path, reading), reading, path)


def _read_npy(path: Path, reading: Reading) -> Table:
    with source.reading(path, ".npy file of numbers"):
        values = np.load(path, mmap_mode="r", allow_pickle=False)
    return Table(validation.real_array(values, str(path)))


def _read_parquet(path: Path, reading: Reading) -> Table:
    import pyarrow as pa
    from pyarrow import parquet

    kinds = pa.types.is_floating, pa.types.is_integer, pa.types.is_boolean, pa.types.is_decimal
    with source.reading(path, "Parquet file"), parquet.ParquetFile(path) as file:
        facts, schema = file.metadata, file.schema_arrow
        unpacked = sum(facts.row_group(k).total_byte_size for k in range(facts.num_row_groups))
        size = max(8.0 * facts.num_rows * facts.num_columns, unpacked)
        source.check_unpacked(path, size, path.stat().st_size)
        index = (schema.pandas_metadata or {}).get("index_columns", [])
        labels = [k for k, name in enumerate(schema.names) if name in index]
        variables: list[int] = []
        for k, column in enumerate(schema):
            if k not in labels and any(kind(column.type) for kind in kinds):
                variables.append(k)
            elif k not in labels and variables:
                raise InputError(
                    f"Column {column.name!r} of {path} holds {column.type}, not numbers."
                )
            elif k not in labels:
                labels.append(k)
        content, values = file.read(), np.empty((facts.num_rows, len(variables)), order="F")
        for place, k in enumerate(variables):
            values[:, place] = content.column(k).cast(pa.float64(), safe=False).to_numpy()
        row_labels = list(map(str, content.column(labels[0]).to_pylist())) if labels else None
    every_name = schema.names
    names = [every_name[k] for k in variables]
    if values.size:
        validation.check_finite(values, str(path), names)
    notes = [f"Took column {every_name[k]!r} as row labels." for k in labels]
    return Table(values, names, row_labels, notes)


def _read_excel(path: Path, reading: Reading) -> Table:
    import openpyxl

    with source.reading(path, "Excel workbook"), path.open("rb") as file:
        source.check_archive(path)
        with (
            warnings.catch_warnings(action="ignore"),  # about styles that it does not know
            closing(openpyxl.load_workbook(file, read_only=True, data_only=True)) as book,
        ):
            if reading.sheet is not None and reading.sheet not in book.sheetnames:
                known = ", ".join(map(repr, book.sheetnames))
                raise InputError(f"{path} has no sheet {reading.sheet!r}, only {known}.")
            sheet = book.worksheets[0] if reading.sheet is None else book[reading.sheet]
            table = parse_rows(
                _cells(sheet, path), reading, "\t", f"{path}, sheet {sheet.title!r},"
            )
            note = f"Read sheet {sheet.title!r} of {len(book.sheetnames)} (--sheet picks another)."
            return replace(table, notes=[note] * (len(book.sheetnames) > 1) + table.notes)


def _cells(sheet: Any, path: Path) -> Iterator[Row]:
    sheet.reset_dimensions()  # the declared size may be anything
    allowance = 2_000_000 + 10 * path.stat().st_size
    for line, row in enumerate(sheet.iter_rows(values_only=True), start=1):
        if (allowance := allowance - len(row) - 1) < 0:
            raise TooLargeError(
                f"{path} spans millions of empty cells: clear those past the table."
            )
        yield line, ["" if cell is None else str(cell) for cell in row]
