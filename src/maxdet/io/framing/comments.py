"""Lines that begin with #: comments, and the header that numpy.savetxt puts in one."""

import re
from collections.abc import Iterator

from maxdet.io.cells import EXAMINED, MISSING, is_integer, is_number, is_text
from maxdet.io.layout import Row, trimmed

# Names in their own right: "# of visits", and "# Peptides" if other names begin so too.
_COUNT = re.compile(r"#\s*of\b", re.I)
_LABEL = re.compile(r"#(?![-+]?\d*\.\d)[^\s#]")  # #12 or #OTU ID, but not #1.5


def with_plain_comments(rows: Iterator[Row], may_name: bool) -> Iterator[Row]:
    """Each comment as one cell. If `may_name`, one just above the numbers may be their header."""
    leading: list[Row] | None = []
    width = 0
    for line, cells in rows:
        is_comment = _is_comment(cells, width)
        if leading is not None and is_comment:
            leading.append((line, cells))
            continue
        if leading is not None:
            yield from _above(leading, cells) if may_name else map(_as_remark, leading)
            leading = None
        if is_comment:
            yield _as_remark((line, cells))
        else:
            width = len(cells)
            yield line, cells
    yield from map(_as_remark, leading or [])


def _is_comment(cells: list[str], width: int) -> bool:
    """`width` is that of the row before."""
    if not cells[0].startswith("#") or cells[0].strip().lower() in MISSING:
        return False
    if not _LABEL.match(cells[0]):
        return True
    rest = [cell.strip() for cell in cells[1:EXAMINED]]
    numbers = sum(map(is_number, rest))
    return not numbers or (len(cells) != width and sum(map(is_text, rest)) > numbers)


def _as_remark(row: Row) -> Row:
    return row[0], [" ".join(trimmed(row[1]))]


def _above(comments: list[Row], below: list[str]) -> Iterator[Row]:
    """The last comment that has a name for each column of `below` is the header."""
    below = [cell.strip() for cell in below]
    found = ((line, _names(cells, below)) for line, cells in reversed(comments))
    header = next(((line, names) for line, names in found if names), None)
    for row in comments:
        yield header if header and header[0] == row[0] else _as_remark(row)


def _names(cells: list[str], below: list[str]) -> list[str] | None:
    cells = [cell.strip() for cell in trimmed(cells)]
    filled = trimmed(below)
    is_attached = bool(_LABEL.match(cells[0]))
    if not is_attached and not any(map(is_number, filled[-EXAMINED:])):
        return None  # the header is yet to come
    counts = {len(below), len(filled)}
    if cells[0] == "#" and len(cells) in counts and (is_text(below[0]) or is_integer(below[0])):
        return cells  # the name of the row numbers
    if is_text(below[0]):
        counts.add(len(filled) - 1)  # row labels need no name
    names = _without_mark(cells)
    if all(map(is_number, names[:EXAMINED])):
        return None  # a row that was commented out
    ways = [[name.rstrip(",;") for name in names]]
    if not any(map(is_text, filled[:EXAMINED])):  # savetxt's header has a delimiter of its own
        joined = " ".join(names)
        ways += [re.split(r"\s*[,;]\s*", joined), joined.split()]
    for way in ways:
        is_units = all(name[:1] in "([-=" for name in way)
        if len(way) in counts and len(way) > 1 and not is_units and not way[0].endswith(":"):
            return way
    return names if is_attached and len(names) > len(filled) else None


def _without_mark(cells: list[str]) -> list[str]:
    if _COUNT.match(cells[0]) or any(cell.startswith("#") for cell in cells[1:]):
        return cells
    first = cells[0].lstrip("#").strip()
    if is_number(first) and any(map(is_text, cells[1:EXAMINED])):
        return cells  # #1 beside other names
    return [first, *cells[1:]] if first else cells[1:]
