"""Tables under one another in one file, and footnotes under the last."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import groupby

from maxdet.io.cells import EXAMINED, is_measurement, is_number, is_text
from maxdet.io.layout import Row, trimmed
from maxdet.io.options import Reading
from maxdet.problem.validation import check_count, counted
from maxdet.runtime.errors import InputError

_FEWEST_ROWS = 3  # of numbers: less is a preamble, such as an instrument's settings
_MARKS = ("#", "!", "^")  # of comments, and of GEO's preamble


@dataclass(eq=False)
class _Table:
    """What its first rows show."""

    start: str  # as a message gives it
    headers: list[list[str]] = field(default_factory=list)  # without their first cells
    numeric: list[int] = field(default_factory=list)  # columns
    width: int = 0
    n_rows: int = 0

    def learn(self, cells: list[str]) -> None:
        first = [cell.strip() for cell in cells[:EXAMINED]]
        numeric = [k for k, cell in enumerate(first) if is_number(cell)]
        if len(numeric) < 2:
            self.headers.append(cells[1:])
            return
        if len(cells) == self.width or 2 * len(numeric) + 1 >= sum(map(bool, first)):
            self.numeric = sorted({*self.numeric, *numeric})
            self.n_rows += 1
        self.width = len(cells)

    def has_numbers(self, cells: list[str]) -> bool:
        """Rather than words, where its other rows have numbers."""
        ends = self.numeric[0], self.numeric[-1]
        if len(cells) > ends[1] and all(is_number(cells[k].strip()) for k in ends):
            return True
        under = [cells[k].strip() for k in self.numeric if k < len(cells) and cells[k].strip()]
        if not under:
            return any(is_number(cell.strip()) for cell in cells[:EXAMINED])
        words = sum(is_text(cell) and not is_measurement(cell) for cell in under)
        return not words or (len(cells) == self.width and words <= sum(map(is_number, under)))


def one_table(rows: Iterator[Row], reading: Reading, where: str) -> Iterator[Row]:
    """The rows of the table that --table picks. Without it, a second table is an error."""
    if (wanted := reading.table) is not None:
        check_count(wanted, "--table", 1)
    count = 0
    tables = groupby(_by_table(rows, bool(reading.transpose)), key=lambda found: found[0])
    for count, (table, own) in enumerate(tables, start=1):
        if count == (wanted or 1):
            yield from (row for _, row in own)
            if wanted is not None:
                return
        elif wanted is None:
            total = count + sum(1 for _ in tables)
            raise InputError(
                f"A second table starts at {table.start} of {where}, which holds {total:,} tables: "
                "give --table 1 for the first, --table 2 for the second, or join them."
            )
    if wanted is not None and count:
        raise InputError(f"{where} holds only {counted(count, 'table')}: give --table {count}.")


def _by_table(rows: Iterator[Row], transposed: bool) -> Iterator[tuple[_Table, Row]]:
    """Words among the numbers wait, until what follows shows what they are."""
    table = _Table("line 1")
    waiting: list[Row] = []
    apart: int | None = None  # how many of those came before a blank line
    for row in rows:
        cells = row[1]
        if not any(map(str.strip, cells)):
            apart = len(waiting) if apart is None else apart
            continue
        is_marked = cells[0].startswith(_MARKS) and not _is_labelled_by_mark(cells, table)
        if table.n_rows >= _FEWEST_ROWS and (is_marked or not table.has_numbers(cells)):
            waiting.append(row)
            continue
        if waiting:
            end = _end_of(table, waiting, apart, transposed)
            yield from ((table, earlier) for earlier in waiting[:end])
            if heading := waiting[end:]:
                table = _Table(_start(heading), [words[1:] for _, words in heading])
                yield from ((table, earlier) for earlier in heading)
            waiting = []
        apart = None
        if table.n_rows < _FEWEST_ROWS and not is_marked:
            table.learn(cells)
        yield table, row
    for k, (line, cells) in enumerate(waiting):
        is_footnote = apart is not None and k >= apart and not _is_row_of_words(cells, table)
        yield table, (line, [" ".join(trimmed(cells)).strip()] if is_footnote else cells)


def _is_labelled_by_mark(cells: list[str], table: _Table) -> bool:
    """Such as the sample #12."""
    return table.n_rows >= _FEWEST_ROWS and len(cells) == table.width and table.has_numbers(cells)


def _is_row_of_words(cells: list[str], table: _Table) -> bool:
    """Such as each sample's sex, in a transposed table: full, and with words that repeat."""
    words = [cells[k] for k in table.numeric if k < len(cells) and cells[k].strip()]
    return len(cells) == table.width and len(set(words)) < len(words)


def _is_header(cells: list[str], table: _Table) -> bool:
    names = {cells[k].strip() for k in table.numeric if k < len(cells)}
    return len(names) == len(table.numeric) > 2 and all(map(is_text, names - {""}))


def _end_of(table: _Table, waiting: list[Row], apart: int | None, transposed: bool) -> int:
    """How many of the rows of words, which numbers follow, still belong to the table."""
    for k, (_, cells) in enumerate(waiting):
        if cells[0].startswith(_MARKS):
            continue
        if apart is not None and k >= apart and not _is_row_of_words(cells, table):
            return apart
        # In a transposed table, a row of distinct words may be the samples' other names.
        is_new = not transposed and _is_header(cells, table)
        if is_new or (any(cells[1:]) and cells[1:] in table.headers):
            has_title = k > 0 and len(trimmed(waiting[k - 1][1])) == 1
            return k - 1 if has_title else k
    return len(waiting)


def _start(heading: list[Row]) -> str:
    first, last = heading[0][0], heading[-1][0]
    return f"line {first}" if first == last else f"line {first} (its heading ends at line {last})"
