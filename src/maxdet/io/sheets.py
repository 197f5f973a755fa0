"""Rows of text cells, from a delimited file or a spreadsheet, as a grid of numbers."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, zip_longest

import numpy as np

from maxdet.io.cells import (
    EXAMINED,
    Notation,
    find_notation,
    has_separators,
    is_text,
    may_group_by_points,
)
from maxdet.io.covariates.columns import with_plain_covariates
from maxdet.io.grid import Grid, no_text
from maxdet.io.layout import Layout, Row, find_layout, span_of_lines, trimmed
from maxdet.io.options import Reading
from maxdet.runtime.errors import InputError
from maxdet.runtime.jit import Array
from maxdet.runtime.threads import spans

_HEAD_ROWS, _HEAD_CELLS = 60, 100_000
_BLOCK_CELLS, _RUN = 100_000, 100


@dataclass(frozen=True)
class Sheet:
    """What the first rows say about the whole."""

    where: str
    layout: Layout
    notation: Notation
    body: list[Row]  # the first rows of numbers
    worded: list[int]  # the columns that hold more than plain numbers there
    notes: list[str]

    def grid(self, values: Array, text: dict[int, Array], lines: Array, notes: list[str]) -> Grid:
        names, labels = self.layout.names, self.layout.label_columns
        notes = self.notes + notes
        decimal = self.notation.decimal
        return Grid(self.where, values, names, text, labels, lines, notes, decimal=decimal)

    def numbers(self, column: int, cells: Iterable[str]) -> list[float]:
        """NaN for each cell that holds none, and for all in a column of labels."""
        if column in self.layout.label_columns:
            return [np.nan for _ in cells]
        return [np.nan if (x := self.notation.number(cell)) is None else x for cell in cells]


def survey(rows: Iterator[Row], reading: Reading, delimiter: str, where: str) -> Sheet:
    """Takes the first few of `rows`, which `framed` gave."""
    head: list[Row] = []
    preamble = []
    counted = 0
    for line, cells in rows:
        if not head and cells[0].startswith(("!", "^")):
            preamble.append(line)  # GEO's, which may be as wide as the table
            continue
        head.append((line, [cell.strip() for cell in cells]))
        if not cells[0].startswith("#"):
            counted += 1
        if counted >= _HEAD_ROWS or (counted > 5 and counted * len(cells) > _HEAD_CELLS):
            break
    layout = find_layout(with_plain_covariates(head, reading), reading, where)
    notes = [f"Skipped {span_of_lines(preamble)} as a preamble."] if preamble else []
    body, labels = head[layout.first_row :], layout.label_columns
    odd = [
        (k, cell)
        for _, cells in _without_remarks(body, layout.width, [])
        for k, cell in _not_plain(cells[: layout.width])
        if k not in labels
    ]
    if reading.decimal:
        notation = Notation(reading.decimal, thousands=True)
    else:
        sample = [cell for _, cells in body for cell in cells[len(labels) :]]
        commas = (k for k, cell in odd if "," in cell and not is_text(cell))
        place = f"column {_column(layout, next(commas, 0))} of {where}"
        notation = find_notation(sample, delimiter, place)
        if notation.decimal == ".":
            _refuse_doubtful_points(body, layout, where)
    has_commas = notation.thousands and notation.decimal == "."
    grouped = {k for k, cell in odd if "," in cell and has_commas and notation.number(cell)}
    notes += layout.notes
    if notation.decimal == ",":
        notes.append("Read commas as decimal marks.")
    if grouped:
        which = _column(layout, min(grouped))
        if len(grouped) > 1:
            which += f" and {len(grouped) - 1} more"
        notes.append(f"Read the commas in column {which} as thousands separators.")
    worded = {k for k, cell in odd if is_text(cell)} | grouped | set(labels)
    return Sheet(where, layout, notation, body, sorted(worded), notes)


def _refuse_doubtful_points(body: list[Row], layout: Layout, where: str) -> None:
    """Any point that is plainly a decimal mark settles it for the whole table."""
    rows = [cells[:EXAMINED] for _, cells in body]
    if not all(has_separators(c) or is_text(c) for row in rows for c in row if "." in c):
        return
    for k, cells in enumerate(zip_longest(*rows, fillvalue="")):
        if k not in layout.label_columns and may_group_by_points(cells):
            cell = next(cell for cell in cells if "." in cell)
            raise InputError(
                f"In column {_column(layout, k)} of {where}, {cell!r} may have a decimal point or "
                "a thousands separator: give --decimal . or --decimal , to say which."
            )


def parse_rows(sheet: Sheet, rest: Iterator[Row], ragged: bool = False) -> Grid:
    """`ragged` rows may end early, where their last cells are empty."""
    blocks = []
    lines: list[int] = []
    remarks: list[int] = []
    found: dict[int, list[tuple[int, Array]]] = {}
    rows = _without_remarks(chain(sheet.body, rest), sheet.layout.width, remarks)
    for block in _blocks(rows, sheet, ragged):
        values, own = _numbers(block, sheet)
        for k, cells in own.items():
            found.setdefault(k, []).append((len(lines), cells))
        blocks.append(values)
        lines += [line for line, _ in block]
    if not blocks:
        raise InputError(f"{sheet.where} holds no numbers.")
    text = {k: no_text(len(lines)) for k in sorted(found)}
    for k, pieces in found.items():
        for start, cells in pieces:
            text[k][start : start + len(cells)] = cells
    return sheet.grid(np.concatenate(blocks), text, np.array(lines), remark_notes(remarks))


def remark_notes(lines: list[int]) -> list[str]:
    return [f"Skipped line {line} as a remark." for line in lines]


def _not_plain(cells: list[str]) -> Iterator[tuple[int, str]]:
    for start, stop in spans(len(cells), _RUN):
        if _plain_numbers(cells[start:stop], ".") is None:
            run = enumerate(cells[start:stop], start)
            yield from ((k, cell) for k, cell in run if "," in cell or is_text(cell))


def _without_remarks(rows: Iterable[Row], width: int, remarks: list[int]) -> Iterator[Row]:
    """A remark is words alone on a line, marked as a comment or set apart by a blank line."""
    last = None
    for line, cells in rows:
        is_apart = last is not None and line > last + 1 and width > 2
        may_be = (is_apart or cells[0].startswith(("#", "!"))) and is_text(cells[0].strip())
        if may_be and len(trimmed(cells)) == 1:
            remarks.append(line)
        else:
            last = line
            yield line, cells


def _blocks(rows: Iterable[Row], sheet: Sheet, ragged: bool) -> Iterator[list[Row]]:
    block: list[Row] = []
    width = sheet.layout.width
    for line, cells in rows:
        if len(cells) < width and not ragged:
            raise InputError(
                f"Line {line} of {sheet.where} has no value for column "
                f"{_column(sheet.layout, len(cells))}: write NA for what is missing, "
                "or remove the line."
            )
        if len(cells) > width and (filled := len(trimmed(cells))) > width:
            raise InputError(
                f"Line {line} of {sheet.where} has {filled:,} cells, and the others {width:,}."
            )
        block.append((line, cells if len(cells) == width else (cells + [""] * width)[:width]))
        if len(block) * width >= _BLOCK_CELLS:
            yield block
            block = []
    if block:
        yield block


def _numbers(block: list[Row], sheet: Sheet) -> tuple[Array, dict[int, Array]]:
    width = sheet.layout.width
    cells = list(chain.from_iterable(row for _, row in block))
    text = {k: np.array([cell.strip() for cell in cells[k::width]], object) for k in sheet.worded}
    for k in text:
        cells[k::width] = ["0"] * len(block)
    if (values := _plain_numbers(cells, sheet.notation.decimal)) is None:
        values = np.empty(len(cells))
        for place, cell in enumerate(map(str.strip, cells)):
            if (number := sheet.notation.number(cell)) is None:
                row, k = divmod(place, width)
                if k not in text:
                    text[k] = no_text(len(block))
                text[k][row] = cell
            values[place] = np.nan if number is None else number
    values = values.reshape(len(block), width)
    for k in sheet.worded:
        values[:, k] = sheet.numbers(k, text[k])
    return values, text


def _plain_numbers(cells: list[str], decimal: str) -> Array | None:
    joined = "\0".join(cells)
    if "_" in joined or (decimal == "," and "." in joined):
        return None
    plain = joined.replace(",", ".").split("\0") if decimal == "," else cells
    try:
        return np.fromiter(map(float, plain), float, len(cells))
    except ValueError:
        return None


def _column(layout: Layout, column: int) -> str:
    if layout.names and layout.names[column]:
        return repr(layout.names[column][:80])
    return str(column + 1)
