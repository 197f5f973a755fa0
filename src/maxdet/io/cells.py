"""Cells of text as numbers."""

import math
import re
from collections.abc import Iterable

from maxdet.runtime.errors import InputError

_MISSING = {"", "na", "n/a", "nan", "null", "none", "#n/a", "#num!", "#div/0!", "?", ".", "-"}
_NUMBER = re.compile(r"[-+−]?(\d[\d.,]*|[.,]\d+)([eE][-+−]?\d+)?|[-+]?inf(inity)?", re.I)
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}(,\d{3})+")


def is_text(cell: str) -> bool:
    """Neither a number nor a mark for a missing one."""
    is_dotted_date = cell.count(".") > 1 and "," not in cell
    return cell.lower() not in _MISSING and (is_dotted_date or not _NUMBER.fullmatch(cell))


def is_integer(cell: str) -> bool:
    return len(cell) < 19 and cell.removeprefix("-").isdecimal()


def decimal_mark(cells: Iterable[str], delimiter: str, where: object) -> str:
    """A comma is one unless it could as well separate thousands."""
    with_comma = [cell for cell in cells if "," in cell and not is_text(cell)]
    if with_comma and delimiter != ";" and all(map(_GROUPED.fullmatch, with_comma)):
        raise InputError(
            f"In {where}, {with_comma[0]!r} may have a decimal comma or a thousands separator: "
            "give --decimal , or save the numbers without separators."
        )
    return "," if with_comma else "."


def to_number(cell: str, decimal: str) -> float:
    """NaN if missing. Raises ValueError if it is no number."""
    cell = cell.strip()
    if cell.lower() in _MISSING:
        return math.nan
    if "_" in cell or (decimal == "," and "." in cell):
        raise ValueError(cell)
    return float(cell.replace(decimal, ".").replace("−", "-"))
