"""Reading CSV, TSV and their relatives."""

import csv
import re
from collections.abc import Iterable, Iterator
from itertools import islice
from pathlib import Path

from maxdet.io.layout import Row
from maxdet.io.sheets import parse_rows
from maxdet.io.source import read_text
from maxdet.io.table import Reading, Table
from maxdet.runtime.errors import InputError

_DELIMITERS = "\t;|,"  # the comma last, since it may be a decimal mark
_SNIFFED_LINES, _SNIFFED_CHARACTERS = 30, 20_000


def read_delimited(filename: Path, reading: Reading) -> Table:
    text = read_text(filename).removesuffix("\x1a")
    delimiter = _delimiter(text)
    lines: Iterable[str] = _lines(text)
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    del text  # the generator lets go of it at the last line
    return parse_rows(_rows(lines, delimiter, filename), reading, delimiter, filename)


def _lines(text: str) -> Iterator[str]:
    """One at a time: a list of them, or a StringIO, would copy the whole text."""
    return (match.group() for match in re.finditer(r"[^\r\n]*(?:\r\n?|\n)|[^\r\n]+", text))


def _delimiter(text: str) -> str:
    filled = (line[:_SNIFFED_CHARACTERS] for line in _lines(text) if line.strip())
    lines = [re.sub(r'"[^"]*"', "", line) for line in islice(filled, _SNIFFED_LINES)]
    for delimiter in _DELIMITERS:
        found = [delimiter in line.strip() for line in lines]
        if 2 * sum(found) > len(found) or (found[-2:] == [True, True]):  # titles come first
            return delimiter
    return " "


def _rows(lines: Iterable[str], delimiter: str, filename: Path) -> Iterator[Row]:
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    try:
        for cells in reader:
            yield reader.line_num, cells
    except csv.Error as error:
        raise InputError(
            f"Line {reader.line_num} of {filename} cannot be split into cells ({error}): "
            "is a quotation mark left open?"
        ) from None
