"""Reading a sheet of an Excel workbook."""

import warnings
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Any

import openpyxl

from maxdet.io import source
from maxdet.io.grid import Grid
from maxdet.io.layout import Row
from maxdet.io.options import Reading
from maxdet.io.sheets import parse_rows, survey
from maxdet.runtime.errors import InputError, TooLargeError


def read(filename: Path, reading: Reading) -> Grid:
    with source.reading(filename, "Excel workbook"), filename.open("rb") as file:
        source.check_archive(filename)
        with (
            warnings.catch_warnings(action="ignore"),  # about styles that it does not know
            closing(openpyxl.load_workbook(file, read_only=True, data_only=True)) as book,
        ):
            if reading.sheet is not None and reading.sheet not in book.sheetnames:
                known = ", ".join(map(repr, book.sheetnames))
                raise InputError(f"{filename} has no sheet {reading.sheet!r}, only {known}.")
            visible = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
            sheet = (
                (visible or book.worksheets)[0] if reading.sheet is None else book[reading.sheet]
            )
            rows = _cells(sheet, filename)
            where = f"{filename} (sheet {sheet.title!r})"
            grid = parse_rows(survey(rows, reading, "\t", where), rows, ragged=True)
            if len(book.sheetnames) == 1:
                return grid
            note = f"Read sheet {sheet.title!r} of {len(book.sheetnames)} (--sheet picks another)."
            return replace(grid, notes=[note, *grid.notes])


def _cells(sheet: Any, filename: Path) -> Iterator[Row]:
    sheet.reset_dimensions()  # the declared size may be anything
    allowance = 2_000_000 + 10 * filename.stat().st_size
    for line, row in enumerate(sheet.iter_rows(values_only=True), start=1):
        if (allowance := allowance - len(row) - 1) < 0:
            raise TooLargeError(
                f"{filename} spans millions of empty cells: clear those past the table."
            )
        yield line, ["" if cell is None else str(cell) for cell in row]
