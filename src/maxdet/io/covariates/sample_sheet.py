"""A second file with a row for each sample, matched to the table's samples by name.

It may hold no number at all, so its layout is found from what is sought in it: the header is the
line with the covariates' names, and the key is the column with the samples' names.
"""

import re
import shlex
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from maxdet.io.cells import Notation, find_notation, is_text
from maxdet.io.covariates.columns import Column
from maxdet.io.delimited import split_rows
from maxdet.io.formats.opening import grid_or_text
from maxdet.io.layout import Row, trimmed
from maxdet.io.options import Reading
from maxdet.io.roles.axis import Axis, Role
from maxdet.io.roles.choices import Names
from maxdet.io.text import unescape_cell
from maxdet.runtime.errors import InputError

_HEAD_ROWS = 60  # among which the header is sought
_WHOLE = re.compile(r"0*(\d+)(\.0*)?")


class _Key(NamedTuple):
    """A column, or a row, that may hold the samples' names."""

    header: str
    title: str  # as a message names it
    names: list[str]


def matched_columns(samples: Axis, variables: Axis, reading: Reading) -> tuple[list[Column], str]:
    """The covariates of the remaining samples, in their order, and a note on how they matched."""
    where = str(reading.covariate_file)
    delimiter, rows = _filled_rows(Path(where), reading.covariates)
    header, body = _header_and_body(rows, reading, where)
    cells = [list(column) for column in zip(*(row for _, row in body), strict=True)]
    offered = [
        _Key(name, f"column {name[:80]!r}" if name else f"column {k + 1}", cells[k])
        for k, name in enumerate(header)
    ]
    own, theirs = _best_keys(_keys_of(samples, variables), offered, samples.grid.where, where)
    places = _places(own, theirs, [line for line, _ in body], samples.grid.where, where)
    names = Names({k: key.header for k, key in enumerate(offered) if key is not theirs})
    chosen = [k for pattern in reading.covariates for k in names.matching(pattern) if header[k]]
    if not all(map(names.matching, reading.covariates)) or not chosen:
        raise InputError(f"In {where}, {theirs.title} names the samples, so it is no covariate.")
    columns = [
        _column(header[k], [cells[k][place] for place in places], delimiter, reading, where)
        for k in dict.fromkeys(chosen)
    ]
    return columns, f"Matched {own.title} to {theirs.title} of {where}."


def _filled_rows(filename: Path, covariates: Sequence[str]) -> tuple[str, list[Row]]:
    """The delimiter, and the rows that are not blank."""
    grid = grid_or_text(filename, Reading(header=True, columns=covariates))
    if isinstance(grid, bytes):
        delimiter, rows = split_rows(grid, filename)
        stripped = ((line, [cell.strip() for cell in cells]) for line, cells in rows)
        return delimiter, [(line, cells) for line, cells in stripped if any(cells)]
    if grid.only_data or grid.names is None:
        raise InputError(f"{filename} is no table of covariates, with a name above each column.")
    columns = Axis(grid, "column", Role.VARIABLE, grid.names)
    header = grid.names
    cells = list(map(columns.as_labels, range(len(columns))))
    if grid.labels is not None:
        header = ["", *header]
        cells.insert(0, grid.labels)
    lines = range(1, len(grid.values) + 1) if grid.lines is None else grid.lines.tolist()
    return "\t", [(0, header), *zip(lines, map(list, zip(*cells, strict=True)), strict=True)]


def _header_and_body(rows: list[Row], reading: Reading, where: str) -> tuple[list[str], list[Row]]:
    """All of one width."""
    if not rows:
        raise InputError(f"{where} is empty.")
    head = [cells for _, cells in rows[:_HEAD_ROWS]]
    absent = [
        [text for text in reading.covariates if not names.matching(text)]
        for names in (Names(dict(enumerate(row))) for row in head)
    ]
    # A pattern may match a title too, but that has only one cell.
    top = min(range(len(head)), key=lambda k: (len(absent[k]), sum(map(bool, head[k])) < 2))
    if absent[top]:
        close = Names(dict(enumerate(cell for row in head for cell in row))).nearest(absent[top][0])
        advice = f": did you mean {close!r}?" if close else "."
        raise InputError(f"--covariates {absent[top][0]!r} matches no column of {where}{advice}")
    # A line of one cell is a remark. If it names a sample, that sample is reported as absent.
    body = [(line, cells) for line, cells in rows[top + 1 :] if len(cells) > 1]
    if not body:
        raise InputError(f"{where} needs a header, and under it a row for each sample.")
    header = rows[top][1]
    filled = max(len(trimmed(cells)) for _, cells in body)
    if all(len(cells) == len(header) + 1 for _, cells in body) and filled > len(header):
        header = ["", *header]  # as R's write.table leaves it
    width = len(trimmed(header))
    for line, cells in body:
        if len(trimmed(cells)) > len(header):
            raise InputError(
                f"Line {line} of {where} has {len(trimmed(cells)):,} cells, and its header "
                f"{len(header):,}: quote any cell that holds the delimiter."
            )
    return header[:width], [(line, (cells + [""] * width)[:width]) for line, cells in body]


def _keys_of(samples: Axis, variables: Axis) -> list[_Key]:
    """Where the table may name its samples. Bare row numbers count only if nothing else does."""
    members = samples.remaining().tolist()
    keys = []
    for k in variables.having(Role.LABEL):
        cells = variables.as_labels(k)
        keys.append(_Key(variables.name(k), variables.title(k), [cells[m] for m in members]))
    has_own_names = samples.kind == "column" or samples.grid.labels is not None
    if has_own_names and samples.names is not None:
        keys.insert(0, _Key("", "the samples' names", [samples.names[m] for m in members]))
    if not keys:
        raise InputError(
            f"{samples.grid.where} does not name its samples, so no covariates can be matched to "
            "them: add a first column of names, and give --row-labels if they are numbers."
        )
    return [key for key in keys if key.header or not _counts(key)] or keys


def _counts(key: _Key) -> bool:
    return all(name.isdecimal() for name in key.names)


def _best_keys(own: list[_Key], theirs: list[_Key], data: str, where: str) -> tuple[_Key, _Key]:
    """Row numbers in both files match each other too, so whatever has a name goes before them."""
    ranks = {}
    for i, left in enumerate(own):
        wanted = set(map(_plain, left.names))
        for j, right in enumerate(theirs):
            shared = len(wanted.intersection(map(_plain, right.names)))
            is_likely = 2 * shared > len(left.names)
            is_namesake = bool(left.header) and left.header.lower() == right.header.lower()
            evidence = (not _counts(left), is_namesake, bool(right.header)) if is_likely else ()
            ranks[i, j] = (evidence, shared)
    i, j = max(ranks, key=ranks.__getitem__)
    if not ranks[i, j][1]:
        raise InputError(
            f"No column of {where} holds the names of the samples in {data}, such as "
            f"{own[0].names[0][:80]!r}."
        )
    for k, other in enumerate(theirs):
        is_as_likely = ranks[i, k] == ranks[i, j] and ranks[i, k][0]
        if is_as_likely and list(map(_plain, other.names)) != list(map(_plain, theirs[j].names)):
            raise InputError(
                f"Both {theirs[j].title} and {other.title} of {where} could name the "
                f"samples: give the right one the same header as {own[i].title} of {data}."
            )
    return own[i], theirs[j]


def _places(own: _Key, theirs: _Key, lines: list[int], data: str, where: str) -> list[int]:
    """The sheet's row for each sample. Its other rows are ignored."""
    spelling = str if set(own.names) <= set(theirs.names) else _plain
    wanted = list(map(spelling, own.names))
    rows: dict[str, list[int]] = {}
    for row, name in enumerate(theirs.names):
        rows.setdefault(spelling(name), []).append(row)
    name, count = Counter(wanted).most_common(1)[0]
    if count > 1:
        raise InputError(
            f"{count:,} samples of {data} are named {name[:80]!r}, so they cannot be matched "
            f"to the rows of {where}: give each a name of its own."
        )
    if absent := [own.names[k] for k, name in enumerate(wanted) if name not in rows]:
        raise InputError(
            f"{where} has no row for {len(absent):,} of the {len(wanted):,} samples, such as "
            f"{absent[0][:80]!r}: add them, or leave them out, as with "
            f"--exclude {shlex.quote(absent[0][:80])}."
        )
    for name in wanted:
        if len(rows[name]) > 1:
            first, second = (lines[row] for row in rows[name][:2])
            raise InputError(
                f"Lines {first} and {second} of {where} both name the sample {name[:80]!r}: "
                "remove one."
            )
    return [rows[name][0] for name in wanted]


def _plain(name: str) -> str:
    """Without what spreadsheets do to names: 007, 7 and 7.0 are the same."""
    return found[1] if (found := _WHOLE.fullmatch(name)) else unescape_cell(name)


def _column(name: str, cells: list[str], delimiter: str, reading: Reading, where: str) -> Column:
    """The sheet may have another decimal mark than the table, so --decimal settles only a doubt."""
    try:
        notation = find_notation(cells, delimiter, f"column {name[:80]!r} of {where}")
    except InputError:
        if reading.decimal is None:
            raise
        notation = Notation(reading.decimal, reading.decimal == ".")
    numbers = [None if is_text(cell) else notation.number(cell) for cell in cells]
    return Column(name, where, cells, np.array(numbers, float))
