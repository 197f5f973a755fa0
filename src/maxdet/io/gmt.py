"""Reading sets of variables from a GMT file: on each line a name, a description and the members."""

import re
import warnings
from collections.abc import Collection
from pathlib import Path

from maxdet.io.text import unescape_cell
from maxdet.runtime.errors import InputError

Lines = list[tuple[int, list[str]]]
_WEIGHT = re.compile(r",\d+(\.\d+)?$")  # Enrichr writes TP53,1.0


def is_named_gmt(filename: Path) -> bool:
    return ".gmt" in map(str.lower, filename.suffixes[-2:])


def tab_fields(text: str) -> Lines:
    """Descriptions hold commas and stray quotation marks, so only tabs count."""
    lines = enumerate(re.split(r"\r\n?|\n", text.removesuffix("\x1a")), start=1)
    return [
        (number, [field.strip().strip('"') for field in line.split("\t")])
        for number, line in lines
        if line.strip() and not (line.startswith("#") and "\t" not in line.strip())
    ]


def holds_sets(lines: Lines, known: Collection[str]) -> bool:
    """Rather than edges, which have two variables a line, or a table under a header of them."""
    sets = [members for _, fields in lines if len(members := _known(fields[2:], known)) > 1]
    edges = [fields for _, fields in lines if len(_known(fields[:2], known)) == 2]
    widths = {sum(map(bool, fields[2:])) for _, fields in lines if _known(fields[2:], known)}
    is_header = len(sets) == 1 < len(lines)
    return not is_header and len(sets) > len(edges) and (len(widths) > 1 or max(map(len, sets)) > 2)


def parse_sets(lines: Lines, filename: Path, known: Collection[str]) -> list[list[str]]:
    rows = [(number, fields) for number, fields in lines if any(fields[2:])]
    if not rows:
        raise InputError(
            f"{filename} holds no sets: each line needs a name, a description and then the "
            "members, with tabs between them."
        )
    doubtful = [
        (number, fields[1])
        for number, fields in rows
        if fields[1] in known and fields[1] not in (fields[0], *fields[2:])
    ]
    if doubtful:
        number, name = doubtful[0]
        warnings.warn(
            f"Line {number} of {filename} has the variable {name[:80]!r} where GMT has a set's "
            "description, so it is no member: if it should be, add a description before it.",
            stacklevel=2,
        )
    return [[_member(field, known) for field in fields[2:] if field] for _, fields in rows]


def _member(field: str, known: Collection[str]) -> str:
    return field if field in known else _WEIGHT.sub("", unescape_cell(field))


def _known(fields: list[str], known: Collection[str]) -> list[str]:
    return [field for field in fields if _member(field, known) in known]
