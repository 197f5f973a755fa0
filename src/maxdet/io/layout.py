"""Finding the title, the header and the width among the first rows of a sheet of text cells."""

from collections import Counter
from typing import NamedTuple

from maxdet.io.cells import EXAMINED, is_integer, is_measurement, is_number, is_text
from maxdet.io.grid import names_from
from maxdet.io.options import Reading
from maxdet.io.roles.vocabulary import are_answers, hint_of
from maxdet.runtime.errors import InputError

Row = tuple[int, list[str]]  # its line number, and its cells
_MOST_HEADERS = 8


class Layout(NamedTuple):
    first_row: int  # how many of the rows come before the numbers
    width: int
    names: list[str] | None
    label_columns: list[int]
    notes: list[str]


def find_layout(written: list[Row], reading: Reading, where: str) -> Layout:
    """The rows are not blank, and their cells are stripped."""
    if not written:
        raise InputError(f"{where} is empty.")
    lines, rows = [line for line, _ in written], [trimmed(cells) for _, cells in written]
    usual, width = _widths([cells for _, cells in written], rows)
    top = 0
    while top + 1 < len(rows) and _is_title(rows[top], rows[top + 1], width):
        top += 1
    notes = [f"Skipped {span_of_lines(lines[:top])} as a title."] if top else []
    margin = min(next(k for k, cell in enumerate(cells) if cell) for cells in rows[top:])
    place = f"Line {lines[top]} of {where}"
    shown = [row[margin:] for row in rows[top:]]
    has_header = reading.header
    corner = [row[0] for row in shown[1:] if row]
    if has_header is None and len(written[top][1]) == usual - 1 and is_number(shown[0][0]):
        has_header = _mostly_text(corner) or None  # numeric names, with no cell above the labels
    if has_header is None:
        has_header = _is_header(shown[0], shown[1:], reading, place)
    if not has_header:
        labels = [margin] if reading.row_labels else []
        return Layout(top, max(width, len(rows[top])), None, labels, [*notes, "Found no header."])

    start = top + _count_headers(shown)
    headers, body = rows[top:start], shown[start - top :]
    if not body:
        raise InputError(f"{where} has a header but no numbers.")
    corner = [row[0] for row in body if row]
    if len(headers[0]) == width - 1 and (len(written[top][1]) < usual or _mostly_text(corner)):
        if not reading.row_labels and not _could_label(corner):
            raise InputError(
                f"{place} has {width - 1:,} names for {width:,} cells a line: quote any numbers "
                "that hold commas, or give --row-labels if the first cells are labels."
            )
        headers[0] = ["", *headers[0]]  # as R's write.table leaves it
    width = max(width, len(headers[0]))
    levels = [(cells + [""] * width)[:width] for cells in headers]
    names = levels[0] if len(levels) == 1 else _names(levels, body, margin)
    is_unnamed = reading.row_labels is None and not names[margin]
    notes.append(f"Took {span_of_lines(lines[top:start])} as the header.")
    return Layout(start, width, names, [margin] if reading.row_labels or is_unnamed else [], notes)


def trimmed(cells: list[str]) -> list[str]:
    end = len(cells)
    while end and not cells[end - 1].strip():
        end -= 1
    return cells[:end]


def span_of_lines(lines: list[int]) -> str:
    return f"line {lines[0]}" if len(lines) == 1 else f"lines {lines[0]} to {lines[-1]}"


def _widths(written: list[list[str]], rows: list[list[str]]) -> tuple[int, int]:
    """How many cells a line of numbers usually has, and how many of those are ever filled."""
    lengths = [(len(a), len(b)) for a, b in zip(written, rows, strict=True) if _holds_numbers(b)]
    lengths = lengths or [(len(written[-1]), len(rows[-1]))]
    counts = Counter(length for length, _ in lengths)
    usual = max(counts, key=lambda length: (counts[length], length))
    return usual, max(filled for length, filled in lengths if length == usual)


def _mostly_text(cells: list[str]) -> bool:
    return 2 * sum(map(is_text, cells[:EXAMINED])) > len(cells[:EXAMINED])


def _could_label(cells: list[str]) -> bool:
    return _mostly_text(cells) or (all(map(is_integer, cells)) and len(set(cells)) == len(cells))


def _holds_numbers(cells: list[str]) -> bool:
    return any(map(is_number, cells[-EXAMINED:]))


def _is_title(cells: list[str], following: list[str], width: int) -> bool:
    filled = [cell for cell in cells if cell]
    if len(cells) > width == len(following) and all(map(is_text, following[:EXAMINED])):
        return True  # a sentence that spaces or commas split, above the header
    if len(cells) >= width or not is_text(filled[0]):
        return len(filled) == 1 < width - 1 and is_text(filled[0])
    if len(filled) > 1 and len(following) >= width and _is_sample(cells, following):
        return False
    is_above_header = is_text(following[-1]) and _mostly_text(following[1:])
    return len(cells) < width - 1 or is_above_header or cells[0].startswith("#")


def _is_sample(cells: list[str], following: list[str]) -> bool:
    """A labelled row of numbers whose last cells are empty."""
    return not any(map(is_text, cells[1:EXAMINED])) and not _mostly_text(following[1:])


def _numeric_columns(body: list[list[str]]) -> list[int]:
    """Those of the first columns that do not mostly hold text."""
    width = min(max(map(len, body)), EXAMINED)
    return [k for k in range(width) if not _mostly_text([r[k] for r in body if len(r) > k])]


def _is_header(cells: list[str], body: list[list[str]], reading: Reading, place: str) -> bool:
    if not body or not (columns := [k for k in _numeric_columns(body) if k < len(cells)]):
        return any(map(is_text, cells))
    own = [cells[k] for k in columns]
    has_labels = columns[0] > 0
    text = [cell for cell in own if is_text(cell)]
    numbers = [cell for cell in own if is_number(cell) and any(map(str.isdigit, cell))]
    if not cells[0] and body[0][0] and (text or has_labels or all(is_integer(r[0]) for r in body)):
        return True
    if text:
        has_values = bool(numbers) and all(map(is_measurement, text))
        is_sure = len(text) > len(numbers) or not has_values
        if is_sure and (all(map(is_integer, numbers)) or own[0] in text):
            return True
        raise _ambiguous(place, f"mixes numbers with {text[0][:40]!r}")
    if len(own) < 2 or not all(map(is_integer, own)) or len(set(own)) < len(own):
        return False
    counts = [int(cell) for cell in own] in (list(range(k, k + len(own))) for k in (0, 1))
    whole_below = any(all(is_integer(row[k]) for k in columns if k < len(row)) for row in body)
    if reading.square:
        return counts and len(body) == len(cells) - columns[0]
    if counts and not whole_below:
        return True
    if counts or (len(own) > 2 and not whole_below):
        raise _ambiguous(place, "could hold a sample or numeric names")
    return False


def _count_headers(rows: list[list[str]]) -> int:
    """Under the first may come units, more levels of names, and the name of the row labels."""
    if len(rows) < 3:
        return 1
    columns = [k for k in _numeric_columns(rows[len(rows) // 2 + 1 :] or rows[-1:]) if k]
    upper = [[row[k] for k in columns if k < len(row) and row[k]] for row in rows[:_MOST_HEADERS]]
    if not columns or not _holds_numbers(rows[-1]):
        return 1
    if len(set(upper[0])) < len(upper[0]) and [] in upper[2:4]:
        return upper.index([], 2) + 1  # pandas' own layout, whose levels may be numbers
    count = 1
    for cells in upper[1:]:
        corner = rows[count][0]
        if not cells:  # the row labels' name, or a sample with every value missing
            is_header = count > 1 or hint_of(corner) is not None
            return count + 1 if is_header else count
        units = [cell for cell in cells if is_text(cell) or (cell == "-" and corner in ("", "-"))]
        values = len(cells) - len(units) + sum(map(is_measurement, units))
        if any(map(is_number, [corner, *cells])) or 2 * values >= len(cells) or len(columns) < 2:
            break
        if are_answers(cells):  # an item of a transposed survey
            break
        count += 1
    return count


def _names(levels: list[list[str]], body: list[list[str]], margin: int) -> list[str]:
    """The variables' names from the level that tells them apart; the labels' from the last."""
    start = margin + min(_numeric_columns(body), default=0)
    if not any(levels[-1][margin + 1 :]) or not levels[0][margin]:
        start = max(start, margin + 1)
    corner = [next((c[k] for c in levels[::-1] if c[k]), "") for k in range(start)]
    return corner + names_from([level[start:] for level in levels])


def _ambiguous(place: str, doubt: str) -> InputError:
    return InputError(f"{place} {doubt}: give --header or --no-header.")
