"""Reading CSV, TSV and their relatives."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from maxdet.io.framing import framed
from maxdet.io.grid import Grid
from maxdet.io.layout import Row
from maxdet.io.options import Reading
from maxdet.io.sheets import parse_rows, survey
from maxdet.runtime.errors import InputError
from maxdet.runtime.memory import require_memory

BULK_FROM = 2_000_000  # bytes: less is read before pyarrow is imported
_DELIMITERS = "\t;|,"  # the comma last, since it may be a decimal mark
_SNIFFED_LINES = 30
_CLEARLY = 0.25  # of the lines
_NUMBER = re.compile(r" *[-+]?[\d.,]*\d([eE][-+]?\d+)?\s*")
_COMMENT = re.compile(r"[!^]|#(?!\d)")
_SCORED_CELLS = 100  # of a line
_DECLARATION = re.compile(r'"?sep=(.)"?[\t;,]*\s*', re.I)


class _Split(NamedTuple):
    """What a delimiter makes of the first lines."""

    delimiter: str
    regularity: float  # the share of lines that have the usual number of cells
    digits: int  # the characters in their cells that are numbers


def read_delimited(raw: bytes, filename: Path, reading: Reading) -> Grid:
    """`raw` is the file's text in UTF-8."""
    raw = raw.removesuffix(b"\x1a")
    delimiter, rows = split_rows(raw, filename)
    rows = framed(rows, reading, str(filename))
    sheet = survey(rows, reading, delimiter, str(filename))
    if len(raw) >= BULK_FROM:
        from maxdet.io.bulk.body import parse_in_bulk

        written = sum(len("".join(cells)) + len(cells) for _, cells in sheet.body)
        cells = len(raw) / written * len(sheet.body) * sheet.layout.width
        require_memory(16 * cells, f"Reading {filename}", "convert it to .npy or .h5ad")
        start = sum(len(line.encode()) for line in islice(_lines(raw), sheet.body[0][0] - 1))
        if grid := parse_in_bulk(raw, start, delimiter, sheet):
            return grid
    return parse_rows(sheet, rows)


def split_rows(raw: bytes, filename: Path) -> tuple[str, Iterator[Row]]:
    """The delimiter, and the cells of each line."""
    declared = declared_delimiter(next(_lines(raw), ""))
    delimiter = declared or _delimiter(raw)
    rows = _rows(_lines(raw), delimiter, filename)
    if declared:
        next(rows)
    return delimiter, rows


def declared_delimiter(line: str) -> str | None:
    """Excel's convention of a first line such as sep=;"""
    return found[1] if (found := _DECLARATION.fullmatch(line)) else None


def _lines(raw: bytes) -> Iterator[str]:
    return io.TextIOWrapper(io.BytesIO(raw), "utf-8", newline="")


def _delimiter(raw: bytes) -> str:
    """The first that most lines have, unless it only divides some cell's text, as in a lineage."""
    lines = []
    length = 0
    for line in _lines(raw):
        if line.strip() and not _COMMENT.match(line):
            lines.append(re.sub(r'"[^"]*"', "", line))
            length += len(line)
        if len(lines) >= _SNIFFED_LINES or (len(lines) > 5 and length > 1e6):
            break
    candidates = []
    for delimiter in _DELIMITERS:
        found = [delimiter in line.strip() for line in lines]
        if 2 * sum(found) > len(found) or (found[-2:] == [True, True]):  # titles come first
            candidates.append(delimiter)
    if not candidates:
        return " "
    best, *others = [_split(lines, delimiter) for delimiter in (*candidates, " ")]
    for other in others:
        has_more_numbers = other.digits > 2 * best.digits and other.regularity >= best.regularity
        is_more_regular = other.digits > 0 and other.regularity > best.regularity + _CLEARLY
        if has_more_numbers or (is_more_regular and other.delimiter != " "):
            best = other
    return best.delimiter


def _split(lines: list[str], delimiter: str) -> _Split:
    rows = [line.split() if delimiter == " " else line.split(delimiter) for line in lines]
    width, count = Counter(map(len, rows)).most_common(1)[0]
    cells = [cell for row in rows if len(row) == width > 1 for cell in row[:_SCORED_CELLS]]
    return _Split(delimiter, count / len(rows), sum(map(len, filter(_NUMBER.fullmatch, cells))))


def _rows(lines: Iterable[str], delimiter: str, filename: Path) -> Iterator[Row]:
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    try:
        for cells in reader:
            yield reader.line_num, cells
    except csv.Error as error:
        raise InputError(
            f"Line {reader.line_num} of {filename} cannot be split into cells ({error}): "
            "is a quotation mark left open?"
        ) from None
