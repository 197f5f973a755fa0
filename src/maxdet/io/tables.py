"""Reading a table of samples, in whichever format it comes."""

import warnings
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from maxdet.io import source
from maxdet.io.delimited import read_delimited
from maxdet.io.layout import Row
from maxdet.io.sheets import parse_rows
from maxdet.io.table import Reading, Table, finished
from maxdet.problem import validation
from maxdet.runtime.errors import InputError, TooLargeError


def read_table(filename: str | Path, reading: Reading | None = None) -> Table:
    """CSV, TSV, Excel, Parquet or .npy, told apart by their first bytes."""
    filename, reading, magic = Path(filename), reading or Reading(), b""
    if filename.is_file():  # a pipe can be read only once
        with source.reading(filename, "file"), filename.open("rb") as file:
            magic = file.read(4)
    if magic == b"\xd0\xcf\x11\xe0":
        raise InputError(f"{filename} is an old or encrypted Excel file: save it as .xlsx or CSV.")
    readers = {b"\x93NUM": _read_npy, b"PAR1": _read_parquet, b"PK\x03\x04": _read_excel}
    return finished(readers.get(magic, read_delimited)(filename, reading), reading, filename)


def _read_npy(filename: Path, reading: Reading) -> Table:
    with source.reading(filename, ".npy file of numbers"):
        values = np.load(filename, mmap_mode="r", allow_pickle=False)
    return Table(validation.real_array(values, str(filename)))


def _read_parquet(filename: Path, reading: Reading) -> Table:
    import pyarrow as pa
    from pyarrow import parquet

    kinds = pa.types.is_floating, pa.types.is_integer, pa.types.is_boolean, pa.types.is_decimal
    with source.reading(filename, "Parquet file"), parquet.ParquetFile(filename) as file:
        facts, schema = file.metadata, file.schema_arrow
        unpacked = sum(facts.row_group(k).total_byte_size for k in range(facts.num_row_groups))
        size = max(8.0 * facts.num_rows * facts.num_columns, unpacked)
        source.check_unpacked(filename, size, filename.stat().st_size)
        index = (schema.pandas_metadata or {}).get("index_columns", [])
        labels = [k for k, name in enumerate(schema.names) if name in index]
        variables: list[int] = []
        for k, column in enumerate(schema):
            if k not in labels and any(kind(column.type) for kind in kinds):
                variables.append(k)
            elif k not in labels and variables:
                raise InputError(
                    f"Column {column.name!r} of {filename} holds {column.type}, not numbers."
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
        validation.check_finite(values, str(filename), names)
    notes = [f"Took column {every_name[k]!r} as row labels." for k in labels]
    return Table(values, names, row_labels, notes)


def _read_excel(filename: Path, reading: Reading) -> Table:
    import openpyxl

    with source.reading(filename, "Excel workbook"), filename.open("rb") as file:
        source.check_archive(filename)
        with (
            warnings.catch_warnings(action="ignore"),  # about styles that it does not know
            closing(openpyxl.load_workbook(file, read_only=True, data_only=True)) as book,
        ):
            if reading.sheet is not None and reading.sheet not in book.sheetnames:
                known = ", ".join(map(repr, book.sheetnames))
                raise InputError(f"{filename} has no sheet {reading.sheet!r}, only {known}.")
            sheet = book.worksheets[0] if reading.sheet is None else book[reading.sheet]
            table = parse_rows(
                _cells(sheet, filename), reading, "\t", f"{filename}, sheet {sheet.title!r},"
            )
            note = f"Read sheet {sheet.title!r} of {len(book.sheetnames)} (--sheet picks another)."
            return replace(table, notes=[note] * (len(book.sheetnames) > 1) + table.notes)


def _cells(sheet: Any, filename: Path) -> Iterator[Row]:
    sheet.reset_dimensions()  # the declared size may be anything
    allowance = 2_000_000 + 10 * filename.stat().st_size
    for line, row in enumerate(sheet.iter_rows(values_only=True), start=1):
        if (allowance := allowance - len(row) - 1) < 0:
            raise TooLargeError(
                f"{filename} spans millions of empty cells: clear those past the table."
            )
        yield line, ["" if cell is None else str(cell) for cell in row]
