"""Keeping users' names as text in spreadsheets and plots."""

import glob
import re

# Spreadsheets pass over blanks and control characters, and some take full-width signs as well.
_FORMULA = re.compile(r"['\s\x00-\x1f]*[=+\-@\t\r\uff1d\uff0b\uff0d\uff20]")
_CONTROLS = r"\x00-\x1f\x7f-\x9f\u2028\u2029"
# Some spreadsheets end a cell at a semicolon too, and what follows it must not be a formula.
_NEEDS_QUOTES = re.compile(rf'[",{_CONTROLS}]|;{_FORMULA.pattern}')
_NOT_DRAWABLE = re.compile(rf"[{_CONTROLS}\ud800-\udfff\ufffe\uffff]")


def escape_cell(text: str) -> str:
    """Prefix an apostrophe to what a spreadsheet would run as a formula."""
    return f"'{text}" if _FORMULA.match(text) else text


def unescape_cell(text: str) -> str:
    return text[1:] if text.startswith("'") and escape_cell(text[1:]) == text else text


def as_pattern(name: str) -> str:
    """What a flag takes for this name. One that begins with a dash would pass for a flag."""
    return f"[-]{glob.escape(name[1:])}" if name.startswith("-") else name


def table_cell(name: object) -> str:
    """A name as it stands in a CSV or TSV file: quoted if any reader might end a cell inside it.

    Python's `csv` quotes only its own delimiter and, before 3.13, its own end of line.
    """
    text = escape_cell(str(name))
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def escape_label(text: object) -> str:
    """A name on one line, with nothing that XML forbids or that Matplotlib reads as mathematics."""
    drawable = _NOT_DRAWABLE.sub(lambda found: " " if found[0].isspace() else "\ufffd", str(text))
    return drawable.replace("$", r"\$")
