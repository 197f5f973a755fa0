"""From the lines of a text file or a sheet to one rectangular table, before any cell is parsed."""

from collections.abc import Iterator

from maxdet.io.framing.comments import with_plain_comments
from maxdet.io.framing.stacked import one_table
from maxdet.io.framing.triangles import padded
from maxdet.io.layout import Row
from maxdet.io.options import Reading


def framed(rows: Iterator[Row], reading: Reading, where: str) -> Iterator[Row]:
    """The rows of one table, none of them blank. A comment or a footnote has one cell."""
    rows = one_table(rows, reading, where)
    if reading.square:
        rows = padded(rows)
    return with_plain_comments(rows, may_name=reading.header is not False)
