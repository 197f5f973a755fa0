"""Finding where the rows end, and choosing how to parse them."""

import numpy as np
import pyarrow as pa

from maxdet.io.bulk.tall import parse_tall
from maxdet.io.bulk.wide import parse_wide
from maxdet.io.grid import Grid
from maxdet.io.sheets import Sheet, remark_notes

WIDE_FROM = 2000  # columns: Arrow spends time and 30 kB on each


def parse_in_bulk(raw: bytes, start: int, delimiter: str, sheet: Sheet) -> Grid | None:
    """The rows of numbers begin at byte `start`."""
    stop, has_remark = _end_of_rows(raw, start, delimiter)
    parse = parse_wide if sheet.layout.width >= WIDE_FROM else parse_tall
    try:
        values, text = parse(raw, start, stop, delimiter, sheet)
    except (pa.ArrowInvalid, ValueError):
        return None
    plain = next((k for k in range(values.shape[1]) if k not in text), 0)
    if np.isnan(values[np.isnan(values[:, plain])]).all(axis=1).any():  # a blank line, or a remark
        return None
    lines = np.arange(len(values)) + sheet.body[0][0]
    return sheet.grid(values, text, lines, remark_notes([lines[-1] + 1] if has_remark else []))


def _end_of_rows(raw: bytes, start: int, delimiter: str) -> tuple[int, bool]:
    """Where blank lines begin, or a closing remark such as GEO's, and whether there is one."""
    stop = len(raw)
    while stop > start and raw[stop - 1] in b"\r\n":
        stop -= 1
    last = raw.rfind(b"\n", start, stop) + 1
    is_remark = last > start and raw[last] in b"!#" and delimiter.encode() not in raw[last:stop]
    return (last, True) if is_remark else (stop, False)
