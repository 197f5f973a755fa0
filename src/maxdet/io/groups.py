"""Reading the groups by which a picture colours the variables."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from maxdet.io.graphs import known_name, numbered_fields
from maxdet.io.source import read_text, reading
from maxdet.runtime.errors import InputError


def read_groups(filename: str | Path, names: Sequence[Any]) -> dict[str, str]:
    """A variable and then its group on each line. Lines that name no variable are skipped."""
    known = {str(name): k for k, name in enumerate(names)}
    with reading(filename := Path(filename), "list of groups"):
        lines = numbered_fields(read_text(filename), known)
    by_column: dict[int, list[tuple[int, list[str]]]] = {}
    for number, fields in lines:
        for k, field in enumerate(fields[:-1]):
            if known_name(field, known) in known:
                by_column.setdefault(k, []).append((number, fields[k:]))
    if not by_column:
        raise InputError(f"No line of {filename} holds a variable's name and then its group.")
    named = max(by_column.values(), key=len)
    groups: dict[str, str] = {}
    for number, (name, group, *others) in named:
        if len(others) + 2 != len(named[0][1]):
            raise InputError(
                f"Lines {named[0][0]} and {number} of {filename} have different numbers of "
                "columns: separate them by commas, and quote a group that holds one."
            )
        if groups.setdefault(known_name(name, known), group) != group:
            raise InputError(f"Line {number} of {filename} gives {name[:80]!r} a second group.")
    return groups
