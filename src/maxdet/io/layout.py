"""Finding the title, header and row labels among the first rows of a sheet of text cells."""

from collections import Counter
from typing import NamedTuple

from maxdet.io.cells import is_integer, is_text
from maxdet.io.table import Reading
from maxdet.runtime.errors import InputError

Row = tuple[int, list[str]]  # its line number, and its cells
_EXAMINED = 200  # cells of a row that are enough to tell what kind of row it is


class Layout(NamedTuple):
    first_row: int  # how many of the rows come before the numbers
    first_column: int
    width: int
    names: list[str] | None
    label_column: int | None
    notes: list[str]


def find_layout(rows: list[Row], reading: Reading, where: object) -> Layout:
    """`rows` are not blank, and their cells are stripped, with no empty ones at the end."""
    if not rows:
        raise InputError(f"{where} is empty.")
    lengths = Counter(len(cells) for _, cells in rows if _holds_numbers(cells))
    width = max(lengths, key=lambda length: (lengths[length], length), default=len(rows[-1][1]))
    top = 0
    while top + 1 < len(rows) and _is_title(rows[top][1], rows[top + 1][1], width):
        top += 1
    notes = [f"Skipped line {line} as a title." for line, _ in rows[:top]]
    (line, first), body = rows[top], [cells for _, cells in rows[top + 1 :]]
    margin = min(next(k for k, cell in enumerate(cells) if cell) for cells in [first, *body])
    has_header = reading.header
    if has_header is None:
        place = f"Line {line} of {where}"
        has_header = _is_header(first[margin:], [row[margin:] for row in body], reading, place)
    body = body if has_header else [first, *body]
    if not body:
        raise InputError(f"{where} has a header but no numbers.")
    if has_header and len(first) == width - 1:  # as R's write.table leaves it
        first = ["", *first]
    width = max(width, len(first))

    start = margin
    if reading.row_labels is not False:
        start += bool(reading.row_labels or (has_header and not first[margin]))
        while start < width - 1 and _mostly_text([row[start] for row in body if len(row) > start]):
            start += 1
    names = (first + [""] * (width - len(first)))[start:] if has_header else None
    notes.append(f"Took line {line} as the header." if has_header else "Found no header.")
    if start > margin:
        which = "the first column" if start == margin + 1 else f"the first {start - margin} columns"
        notes.append(f"Took {which} as row labels.")
    return Layout(top + has_header, start, width, names, margin if start > margin else None, notes)


def _mostly_text(cells: list[str]) -> bool:
    return 2 * sum(map(is_text, cells[:_EXAMINED])) > len(cells[:_EXAMINED])


def _holds_numbers(cells: list[str]) -> bool:
    return not is_text(cells[-1])


def _is_title(cells: list[str], following: list[str], width: int) -> bool:
    filled = [cell for cell in cells if cell]
    if len(cells) >= width or not is_text(filled[0]):
        return len(filled) == 1 < width - 1 and is_text(filled[0])
    return len(cells) < width - 1 or not _holds_numbers(following) or cells[0].startswith("#")


def _is_header(cells: list[str], body: list[list[str]], reading: Reading, place: str) -> bool:
    if not body:
        return any(map(is_text, cells))
    has_labels = _mostly_text([row[0] for row in body])
    skipped = next((k for k, cell in enumerate(body[0]) if not is_text(cell)), 0) * has_labels
    own = cells[skipped : skipped + _EXAMINED]
    text = [cell for cell in own if is_text(cell)]
    fractions = any(any(map(str.isdigit, c)) and not is_integer(c) for c in own if not is_text(c))
    if not cells[0] and body[0][0] and (text or has_labels or all(is_integer(r[0]) for r in body)):
        return True
    if text and (not fractions or own[0] in text):
        return True
    if text:
        raise _ambiguous(place, f"mixes numbers with {text[0][:40]!r}")
    if len(own) < 2 or not all(map(is_integer, own)) or len(set(own)) < len(own):
        return False
    counts = [int(cell) for cell in own] in (list(range(k, k + len(own))) for k in (0, 1))
    whole_below = any(all(map(is_integer, row[skipped:][:_EXAMINED])) for row in body)
    if reading.square:
        return counts and len(body) == len(cells) - skipped
    if counts and not whole_below:
        return True
    if counts or (len(own) > 2 and not whole_below):
        raise _ambiguous(place, "could hold a sample or numeric names")
    return False


def _ambiguous(place: str, doubt: str) -> InputError:
    return InputError(f"{place} {doubt}: give --header or --no-header.")
