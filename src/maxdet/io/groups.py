"""Reading the groups by which a picture colours the variables."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from maxdet.io.graphs import known_name, numbered_fields
from maxdet.io.source import read_text, reading
from maxdet.runtime.errors import InputError


def read_groups(filename: str | Path, names: Sequence[Any]) -> dict[str, str]:
    """A variable and its group on each line. Lines that name no variable are skipped."""
    known = {str(name): k for k, name in enumerate(names)}
    with reading(filename := Path(filename), "list of groups"):
        lines = numbered_fields(read_text(filename), known)
    by_column: dict[int, list[tuple[int, list[str]]]] = {}
    for number, fields in lines:
        for k, field in enumerate(fields):
            if len(fields) > 1 and known_name(field, known) in known:
                by_column.setdefault(k, []).append((number, fields))
    groups: dict[str, str] = {}
    if by_column:
        column = max(sorted(by_column), key=lambda k: len(by_column[k]))
        first, width = by_column[column][0][0], len(by_column[column][0][1])
        other = _group_column([fields for number, fields in lines if number < first], column, width)
        for number, fields in by_column[column]:
            if len(fields) != width:
                raise InputError(
                    f"Lines {first} and {number} of {filename} have different numbers of "
                    "columns: separate them by commas, and quote a group that holds one."
                )
            name, group = known_name(fields[column], known), " ".join(fields[other].split())
            if group and groups.setdefault(name, group) != group:
                raise InputError(f"Line {number} of {filename} gives {name[:80]!r} a second group.")
    if not groups:
        raise InputError(f"No line of {filename} holds the name of a variable and its group.")
    return groups


def _group_column(above: list[list[str]], names: int, width: int) -> int:
    """The one headed "group", or else the one after the names; the one before, if they are last."""
    for fields in above:
        titles = [field.lower() for field in fields]
        if len(titles) == width and "group" in titles and titles[names] != "group":
            return titles.index("group")
    return names + 1 if names + 1 < width else names - 1
