"""Cells of text as numbers."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

from maxdet.runtime.errors import InputError

MISSING = {"", "na", "n/a", "nan", "null", "none", "<na>", "?", ".", "-", "--", "–", "—"}
MISSING |= {"#n/a", "#num!", "#div/0!", "#value!", "#null!"}
MEANINGFUL = {"none", "-"}  # missing among measurements, but not in drug or none, and + or -
UNCOMPUTED = "<formula>"  # a spreadsheet's, whose result the file does not hold
EXAMINED = 200  # cells of a row or a column that are enough to tell its kind
NUMBER = r"[-+−]?(\d[\d.,]*|[.,]\d+)([eE][-+−]?\d+)?|[-+]?inf(inity)?"
_NUMBER = re.compile(NUMBER, re.I)
# Groups of three digits; in India, groups of two before the last.
_GROUPED = re.compile(r"[-+−]?[1-9]\d{0,2}(,\d{2,3})*,\d{3}(\.\d*)?")
_GROUPED_BY_POINTS = re.compile(r"[-+−]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?")
_LIST = re.compile(r"[^;|]+([;|][^;|]*)+|.+ /// .+|\w+((, ?\w+){2,},?|, \w+|,)")
_BOOLEANS = "true|false|yes|no|wahr|falsch|vrai|faux"
_BELOW_DETECTION = r"n\.?d\.?|bdl|b?l?lo[dq]|blq|trace"
_UNITS = "[kmµun]?[gl]|[kcmµn]?m|lbs?|°[cf]?|pp[mb]|usd|eur"
_MEASUREMENT = re.compile(
    rf"""[<>≤≥~].* | {_BOOLEANS} | {_BELOW_DETECTION}
    | [-+−(]?[$€£¥]\s?[-−]?[\d.,]+\)? | [-+−]?[\d.,]+\s?[%‰$€£¥*]+ | \([\d.,]+\)
    | [-+−]?\d+[.,]\d+\s?[^\d.,]* | [-+−]?\d+\s({_UNITS})
    | [-+−]?\d{{1,3}}([\s'’]\d{{3}})+([.,]\d+)? | [-+−]?\d{{1,3}}(\.\d{{3}})+,\d+""",
    re.I | re.X,
)


def is_text(cell: str) -> bool:
    """Neither a number nor a mark for a missing one."""
    is_dotted_date = cell.count(".") > 1 and "," not in cell
    return cell.lower() not in MISSING and (is_dotted_date or not _NUMBER.fullmatch(cell))


def is_number(cell: str) -> bool:
    return cell.lower() not in MISSING and not is_text(cell)


def is_integer(cell: str) -> bool:
    return len(cell) < 19 and cell.removeprefix("-").isdecimal()


def is_measurement(cell: str) -> bool:
    """A value in another notation, such as <LOD, 12.5% or TRUE, rather than a name."""
    return bool(_MEASUREMENT.fullmatch(cell) or _GROUPED_BY_POINTS.fullmatch(cell))


def is_list(cell: str) -> bool:
    """Several values in one cell, such as the starts of a gene's exons."""
    return bool(_LIST.fullmatch(cell)) and not has_separators(cell)


def has_separators(cell: str) -> bool:
    return bool(_GROUPED.fullmatch(cell) or _GROUPED_BY_POINTS.fullmatch(cell))


def may_group_by_points(cells: Sequence[str]) -> bool:
    """Whether a column is like 128, 76, 1.815, 156: whole numbers, and points only past 999."""
    points = [cell for cell in cells if "." in cell]
    whole = [cell for cell in cells if is_integer(cell) and cell != "0"]
    is_short = all(len(cell) <= 3 for cell in whole) and any(len(cell) > 1 for cell in whole)
    return bool(points) and is_short and all(map(_GROUPED_BY_POINTS.fullmatch, points))


def remedy_for_separators(cell: str, decimal: str) -> str:
    if decimal == "." and _GROUPED.fullmatch(cell):
        return "give --decimal . if its commas separate thousands"
    if (decimal == "," or cell.count(".") > 1) and _GROUPED_BY_POINTS.fullmatch(cell):
        return "give --decimal , if its points separate thousands"
    return "save the numbers without thousands separators"


class Notation(NamedTuple):
    decimal: str = "."
    thousands: bool = False  # whether the other mark is known to separate them

    def number(self, cell: str) -> float | None:
        """NaN if the cell is surely missing, and None if it is no number."""
        if (lower := cell.lower()) in MISSING:
            return None if lower in MEANINGFUL else math.nan
        if self.thousands and self.decimal == "," and _GROUPED_BY_POINTS.fullmatch(cell):
            cell = cell.replace(".", "")
        if "_" in cell or (self.decimal == "," and "." in cell):
            return None
        if self.thousands and self.decimal == "." and "," in cell and _GROUPED.fullmatch(cell):
            cell = cell.replace(",", "")
        try:
            return float(cell.replace(self.decimal, ".").replace("−", "-"))
        except ValueError:
            return None


def find_notation(cells: Sequence[str], delimiter: str, where: str) -> Notation:
    """Only cells that can be read in one way have a say: 1,234 and 1.234 have none."""
    commas = [cell for cell in cells if "," in cell and not is_text(cell) and not is_list(cell)]
    for_comma = sum(not _GROUPED.fullmatch(cell) for cell in commas)
    for_point = sum(cell.count(",") > 1 and bool(_GROUPED.fullmatch(cell)) for cell in commas)
    for cell in cells:
        if for_point > for_comma:
            return Notation(".", True)
        if "." in cell and is_number(cell) and not _GROUPED_BY_POINTS.fullmatch(cell):
            for_point += 1
    if for_point > for_comma or not commas:
        return Notation(".", bool(for_point))
    if not for_comma and delimiter != ";":
        raise InputError(
            f"In {where}, {commas[0]!r} may have a decimal comma or a thousands separator: "
            "give --decimal , or --decimal . to say which."
        )
    return Notation(",")
