"""Keeping users' names as text in spreadsheets and plots."""

_FORMULA_MARKS = ("=", "+", "-", "@", "\t", "\r")


def escape_cell(text: str) -> str:
    """Prefix an apostrophe to what a spreadsheet would run as a formula."""
    return f"'{text}" if text.lstrip("' ").startswith(_FORMULA_MARKS) else text


def unescape_cell(text: str) -> str:
    return text[1:] if text.startswith("'") and escape_cell(text[1:]) == text else text


def escape_label(text: object) -> str:
    """Keep Matplotlib from reading a name as mathematics."""
    return str(text).replace("$", r"\$")
