"""Long lines, whose numbers are parsed as one long column. Words are at the lines' ends."""

import csv
import re

import numpy as np
import pyarrow as pa

from maxdet.io.bulk.arrow import pieces, read_columns
from maxdet.io.sheets import Sheet
from maxdet.runtime.jit import Array
from maxdet.runtime.threads import thread_map

_PIECE = 1 << 20  # bytes


def parse_wide(
    raw: bytes, start: int, stop: int, delimiter: str, sheet: Sheet
) -> tuple[Array, dict[int, Array]]:
    width = sheet.layout.width
    mark = delimiter.encode()
    written = max(width, len(sheet.body[0][1]))
    first = max((k + 1 for k in sheet.worded if 2 * k + 1 < width), default=0)
    last = min((k for k in sheet.worded if k >= first), default=width)
    escaped = re.escape(mark)
    lead = re.compile(rb'(?:(?:"[^"]*"|[^"%b]*)%b){%d}' % (escaped, escaped, first))

    def parse(span: tuple[int, int]) -> tuple[Array, list[list[str]]]:
        middles, ends = [], []
        for line in raw[slice(*span)].splitlines():
            if not (head := lead.match(line)):
                raise ValueError("too few cells")
            middle, *tail = line[head.end() :].rsplit(mark, written - last)
            if middle.count(mark) != last - first - 1:
                raise ValueError("another number of cells")
            middles.append(middle)
            ends.append(
                _cells(head[0] + mark.join([*tail, b""]), delimiter, first + written - last)
            )
        column = pa.py_buffer(mark.join([*middles, b""]).replace(mark, b"\n"))
        numbers = read_columns(column, [pa.float64()], delimiter, sheet.notation.decimal).column(0)
        return numbers.to_numpy(zero_copy_only=False).reshape(len(ends), last - first), ends

    blocks, parts = zip(*thread_map(parse, pieces(raw, start, stop, _PIECE)), strict=True)
    ends = np.array([cells for part in parts for cells in part], object)
    values, text = np.empty((len(ends), width)), {}
    np.concatenate(blocks, out=values[:, first:last])
    for k, cells in zip([*range(first), *range(last, written)], ends.T, strict=True):
        if k in sheet.worded:
            text[k] = cells
        elif any(cells) if k >= width else None in map(sheet.notation.number, cells):
            raise ValueError("words among the numbers")
        if k < width:
            values[:, k] = sheet.numbers(k, cells)
    return values, text


def _cells(text: bytes, delimiter: str, count: int) -> list[str]:
    """`text` ends in a delimiter, if it holds any cells."""
    cells = next(csv.reader([text.decode()], delimiter=delimiter, skipinitialspace=True))[:-1]
    if len(cells) != count:
        raise ValueError("a delimiter in quotes")
    return [cell.strip() for cell in cells]
