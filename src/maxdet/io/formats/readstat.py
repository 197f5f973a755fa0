"""Reading SPSS, Stata and SAS files, through pyreadstat.

What a file declares as missing becomes NaN. A value with a label stays a number.
"""

import io
import re
import subprocess
import sys
import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyreadstat

from maxdet.io import source
from maxdet.io.formats.features import doubt_transposing
from maxdet.io.formats.signatures import Format
from maxdet.io.formats.typed import Cells, as_dates, grid_of_columns, require_room
from maxdet.io.grid import Grid
from maxdet.io.options import Reading
from maxdet.runtime.errors import InputError
from maxdet.runtime.memory import require_memory

_BYTES_PER_CELL = 48.0  # a Python float in a list, and its place in the grid
_RESERVED_BYTES = 800e3  # by pyreadstat for each column, if a file does not count its rows
_TRANSPORT_RECORD = 80  # bytes
_PACKED_CELLS_PER_BYTE = 1100  # zlib's best, on a byte for each cell
_TRIAL = """
import contextlib, io, sys, pyreadstat
raw = sys.stdin.buffer.read()
for encoding in (None, "LATIN1"):
    with contextlib.suppress(Exception):
        pyreadstat.read_sav(io.BytesIO(raw), True, encoding=encoding, output_format="dict")
"""


class _Dates(NamedTuple):
    display: str  # the pattern of the formats that show a number as a date
    origin: str
    step: str  # NumPy's unit


# pyreadstat's own conversion leaves months, quarters and many formats of days as numbers.
_SPSS_DATES = [_Dates(r"[AEJS]?DATE|YMDHMS|D?TIME|MOYR|QYR|WKYR", "1582-10-14", "s")]
_STATA_DATES = [
    _Dates(r"%-?t[cC]", "1960-01-01", "ms"),
    _Dates(r"%-?t?d", "1960-01-01", "D"),
    _Dates(r"%-?tw", "1960-01-01", "606865s"),  # a 52nd of a year
    _Dates(r"%-?tm", "1960-01", "M"),
    _Dates(r"%-?tq", "1960-01", "3M"),
    _Dates(r"%-?th", "1960-01", "6M"),
]
_SAS_DATES = [
    _Dates(r"DATETIME|(DATE|MDY)AMPM|(E|B|IS)8601(D[TNZ]|TM)|TIME|HHMM|TOD", "1960-01-01", "s"),
    _Dates(r"(WEEK|WORD)?DATE|MMDDYY|DDMMYY|YYMM|MONYY|YYQ|(E|B|IS)8601DA", "1960-01-01", "D"),
]


class _Dialect(NamedTuple):
    form: Format
    parse: Callable[..., Any]
    dates: list[_Dates]


def _read(dialect: _Dialect, raw: bytes, filename: Path, reading: Reading) -> Grid:
    with source.reading(filename, dialect.form.value):
        # Such a file does not count its rows, so nothing else would show the loss.
        if dialect.form is Format.SAS_TRANSPORT and len(raw) % _TRANSPORT_RECORD:
            raise ValueError("it is cut short")
        if dialect.form is Format.SPSS and _crashes_the_parser(raw):
            raise ValueError("its list of variables and labels is damaged")
        _require_room(_parsed(dialect, raw, metadataonly=True)[1], dialect, raw, filename)
        content, facts = _parsed(dialect, raw)
        names = list(facts.column_names)
        if not names or not (n_rows := len(content[names[0]])):
            raise InputError(f"{filename} holds no numbers.")
        columns = (_cells(content.pop(name), name, facts, dialect) for name in names)
        grid = grid_of_columns(
            filename, [name or "" for name in names], n_rows, columns, [], reading
        )
    doubt_transposing(filename, reading)
    return replace(grid, value_labels=facts.variable_value_labels)


def _crashes_the_parser(raw: bytes) -> bool:
    """ReadStat ends its process on some damaged value labels, so another process goes first."""
    try:
        trial = subprocess.run([sys.executable, "-P", "-c", _TRIAL], input=raw, capture_output=True)
    except OSError:  # an embedded Python may have no interpreter to start
        return False
    return trial.returncode not in (0, 1)  # 1, if that Python cannot import pyreadstat


def _parsed(dialect: _Dialect, raw: bytes, **options: Any) -> tuple[dict[str, list[Any]], Any]:
    parse = partial(
        dialect.parse, output_format="dict", disable_datetime_conversion=True, **options
    )
    with warnings.catch_warnings(action="ignore"):
        try:
            content, facts = parse(io.BytesIO(raw))
        except (pyreadstat.ReadstatError, UnicodeDecodeError) as error:
            is_misdeclared = re.search("encoding|character set|decode", str(error))
            if not is_misdeclared or dialect.form is Format.SPSS_PORTABLE:
                raise
            content, facts = parse(io.BytesIO(raw), encoding="LATIN1")  # which has every byte
    return content, facts


def _require_room(facts: Any, dialect: _Dialect, raw: bytes, filename: Path) -> None:
    n_columns = max(facts.number_columns, 1)
    is_packed = raw.startswith(b"$FL3") or dialect.form is Format.SAS
    most_rows = len(raw) * (_PACKED_CELLS_PER_BYTE if is_packed else 1) // n_columns
    if facts.number_rows is None:
        needed = n_columns * (_BYTES_PER_CELL * most_rows + _RESERVED_BYTES)
        require_memory(needed, f"Reading {filename}", "save fewer columns, or save it as CSV")
    elif facts.number_rows > most_rows:
        raise InputError(
            f"{filename} declares {facts.number_rows:,} rows, more than a file of its size holds: "
            "it is damaged or cut short."
        )
    else:
        require_room(filename, facts.number_rows, n_columns, _BYTES_PER_CELL)


def _cells(values: list[Any], name: str, facts: Any, dialect: _Dialect) -> Cells:
    if facts.readstat_variable_types[name] == "string":
        return ["" if cell is None else cell.strip() for cell in values]
    numbers = np.array(values, float)
    for dates in dialect.dates:
        if re.match(dates.display, facts.original_variable_types[name] or ""):
            return as_dates(numbers, dates.origin, dates.step)
    return numbers


read_spss = partial(_read, _Dialect(Format.SPSS, pyreadstat.read_sav, _SPSS_DATES))
read_spss_portable = partial(
    _read, _Dialect(Format.SPSS_PORTABLE, pyreadstat.read_por, _SPSS_DATES)
)
read_stata = partial(_read, _Dialect(Format.STATA, pyreadstat.read_dta, _STATA_DATES))
read_sas = partial(_read, _Dialect(Format.SAS, pyreadstat.read_sas7bdat, _SAS_DATES))
read_sas_transport = partial(
    _read, _Dialect(Format.SAS_TRANSPORT, pyreadstat.read_xport, _SAS_DATES)
)
