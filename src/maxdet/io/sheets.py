"""Rows of text cells, from a delimited file or a spreadsheet, as a table of numbers."""

from collections.abc import Iterable, Iterator
from itertools import chain

import numpy as np

from maxdet.io.cells import decimal_mark, to_number
from maxdet.io.layout import Layout, Row, find_layout
from maxdet.io.table import Reading, Table
from maxdet.runtime.errors import InputError
from maxdet.runtime.jit import Array

_HEAD_ROWS, _HEAD_CELLS = 60, 500_000
_BLOCK_CELLS = 100_000
_SUMMARIES = ("total", "totals", "grand total", "sum", "mean", "average")


def parse_rows(source: Iterable[Row], reading: Reading, delimiter: str, where: object) -> Table:
    rows, head = _filled(source), []
    for line, cells in rows:
        head.append((line, [cell.strip() for cell in cells]))
        if len(head) >= _HEAD_ROWS or (len(head) > 5 and len(head) * len(cells) > _HEAD_CELLS):
            break
    layout = find_layout(head, reading, where)
    body, start = head[layout.first_row :], layout.first_column
    sample = (cell for _, cells in body for cell in cells[start:])
    decimal = reading.decimal or decimal_mark(sample, delimiter, where)

    blocks, lines, labels = [], [], []
    for block in _blocks(chain(body, rows), layout, where):
        blocks.append(_numbers(block, layout, decimal, where))
        lines += [line for line, _ in block]
        if layout.label_column is not None:
            labels += [cells[layout.label_column].strip() for _, cells in block]
    values = np.concatenate(blocks)
    del blocks
    if labels and labels[-1].lower() in _SUMMARIES and not reading.transpose:
        raise InputError(
            f"Line {lines[-1]} of {where} is a {labels[-1]!r}, not a sample: remove it."
        )
    if count := values.size - int(np.count_nonzero(finite := np.isfinite(values))):
        row, column = divmod(int(finite.argmin()), values.shape[1])
        raise InputError(
            f"{where} has {count:,} missing or infinite value{'s' * (count > 1)}, the first in "
            f"line {lines[row]}, column {_column(layout, column)}."
        )
    notes = layout.notes + ["Read commas as decimal marks."] * (decimal == ",")
    return Table(values, layout.names, labels or None, notes)


def _filled(rows: Iterable[Row]) -> Iterator[Row]:
    for line, cells in rows:
        while cells and not cells[-1].strip():
            cells.pop()
        if cells:
            yield line, cells


def _blocks(rows: Iterable[Row], layout: Layout, where: object) -> Iterator[list[Row]]:
    block: list[Row] = []
    for line, cells in rows:
        if len(cells) < layout.width:
            missing = _column(layout, max(len(cells) - layout.first_column, 0))
            raise InputError(f"Line {line} of {where} has no value for column {missing}.")
        if len(cells) > layout.width:
            raise InputError(
                f"Line {line} of {where} has {len(cells):,} cells, and the others {layout.width:,}."
            )
        block.append((line, cells))
        if len(block) * layout.width >= _BLOCK_CELLS:
            yield block
            block = []
    if block:
        yield block


def _numbers(block: list[Row], layout: Layout, decimal: str, where: object) -> Array:
    cells = list(chain.from_iterable(row[layout.first_column :] for _, row in block))
    joined = "\0".join(cells)
    if "_" not in joined and not (decimal == "," and "." in joined):
        try:
            plain = joined.replace(",", ".").split("\0") if decimal == "," else cells
            return np.fromiter(map(float, plain), float, len(cells)).reshape(len(block), -1)
        except ValueError:
            pass  # go through them one by one
    values = np.empty((len(block), len(cells) // len(block)))
    for k, cell in enumerate(cells):
        row, column = divmod(k, values.shape[1])
        try:
            values[row, column] = to_number(cell, decimal)
        except ValueError:
            mark = " with a decimal comma" * (decimal == ",")
            raise InputError(
                f"Line {block[row][0]} of {where}, column {_column(layout, column)}, holds "
                f"{cell[:40]!r}, which is not a plain number{mark}."
            ) from None
    return values


def _column(layout: Layout, variable: int) -> str:
    if layout.names and layout.names[variable]:
        return repr(layout.names[variable][:80])
    return str(layout.first_column + variable + 1)
