"""Reading a sheet of an Excel workbook."""

import warnings
from collections.abc import Iterator
from contextlib import ExitStack, closing
from dataclasses import replace
from itertools import chain, islice
from pathlib import Path
from typing import Any

import openpyxl
from openpyxl.cell.read_only import EMPTY_CELL

from maxdet.io import source
from maxdet.io.cells import UNCOMPUTED, find_notation
from maxdet.io.framing import framed
from maxdet.io.grid import Grid
from maxdet.io.options import Reading
from maxdet.io.sheets import parse_rows, survey
from maxdet.runtime.errors import InputError, TooLargeError

_HEAD_ROWS = 60  # whose cells of text settle the decimal mark
TypedRow = tuple[int, list[Any]]


def read(filename: Path, reading: Reading) -> Grid:
    with source.reading(filename, "Excel workbook"), ExitStack() as stack:
        source.check_archive(filename)
        stack.enter_context(warnings.catch_warnings(action="ignore"))  # about unknown styles
        book = _opened(filename, stack, computed=True)
        if reading.sheet is not None and reading.sheet not in book.sheetnames:
            known = ", ".join(map(repr, book.sheetnames))
            raise InputError(f"{filename} has no sheet {reading.sheet!r}, only {known}.")
        visible = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
        sheet = (visible or book.worksheets)[0] if reading.sheet is None else book[reading.sheet]
        where = f"{filename} (sheet {sheet.title!r})"
        grid = _grid(_values(sheet, filename, stack), reading, where)
        if len(book.sheetnames) == 1:
            return grid
        note = f"Read sheet {sheet.title!r} of {len(book.sheetnames)} (--sheet picks another)."
        return replace(grid, notes=[note, *grid.notes])


def _opened(filename: Path, stack: ExitStack, computed: bool) -> Any:
    """openpyxl gives either the formulas or their stored results."""
    file = stack.enter_context(filename.open("rb"))  # by name, it would insist on the suffix
    return stack.enter_context(
        closing(openpyxl.load_workbook(file, read_only=True, data_only=computed))
    )


def _grid(typed: Iterator[TypedRow], reading: Reading, where: str) -> Grid:
    """A decimal mark concerns only numbers that were stored as text, so the others adopt it."""
    head = list(islice(typed, _HEAD_ROWS))
    text = [cell.strip() for _, cells in head for cell in cells if isinstance(cell, str)]
    mark = reading.decimal or find_notation(text, "\t", where).decimal
    has_fractions = any(isinstance(cell, float) for _, cells in head for cell in cells)
    if mark == "," or has_fractions:
        reading = replace(reading, decimal=mark)
    written = ((line, [_as_text(x, mark) for x in cells]) for line, cells in chain(head, typed))
    rows = framed(written, reading, where)
    return parse_rows(survey(rows, reading, "\t", where), rows, ragged=True)


def _as_text(value: Any, mark: str) -> str:
    if isinstance(value, float):
        return str(value).replace(".", mark)
    return "" if value is None else str(value)


def _values(sheet: Any, filename: Path, stack: ExitStack) -> Iterator[TypedRow]:
    sheet.reset_dimensions()  # the declared size may be anything
    formulas = _rows_with_formulas(sheet.title, filename, stack)
    allowance = 2_000_000 + 10 * filename.stat().st_size
    for line, row in enumerate(sheet.iter_rows(), start=1):
        if (allowance := allowance - len(row) - 1) < 0:
            raise TooLargeError(
                f"{filename} spans millions of empty cells: clear those past the table."
            )
        values = [cell.value for cell in row]
        # A cell that is stored without a value is either blank with a style, or such a formula.
        if None in values and (stored := [k for k, cell in enumerate(row) if _is_void(cell)]):
            cells = next(cells for number, cells in formulas if number == line)
            for k in stored:
                if cells[k].data_type == "f":
                    values[k] = UNCOMPUTED
        yield line, values


def _is_void(cell: Any) -> bool:
    return cell is not EMPTY_CELL and cell.value is None and cell.data_type == "n"


def _rows_with_formulas(title: str, filename: Path, stack: ExitStack) -> Iterator[tuple[int, Any]]:
    """The workbook is opened for a second time only if a row is asked for."""
    sheet = _opened(filename, stack, computed=False)[title]
    sheet.reset_dimensions()
    yield from enumerate(sheet.iter_rows(), start=1)
