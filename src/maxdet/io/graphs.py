"""Reading a graph: Matrix Market, an edge list by name, or sets of variables."""

import csv
import io
import re
import shlex
from collections.abc import Sequence
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from maxdet.io import gmt
from maxdet.io.delimited import declared_delimiter
from maxdet.io.matrix_market import BANNER, parse_matrix
from maxdet.io.source import read_text, reading
from maxdet.io.text import unescape_cell
from maxdet.problem import validation
from maxdet.problem.variable_sets import graph_of_sets
from maxdet.runtime.errors import InputError
from maxdet.runtime.jit import Array

_HEAD_LINES = 30
_SNIFFED_CHARACTERS = 1_000_000  # enough to tell sets from edges
_HEADERS = [
    ("source", "target"),
    ("from", "to"),
    ("node1", "node2"),
    ("gene1", "gene2"),
    ("var1", "var2"),
]


def read_graph(
    filename: str | Path, names: Sequence[Any], kept: Array | None = None
) -> sparse.csr_array:
    """An undirected graph, for use as a prior, on the `kept` of the variables with these names."""
    text = read_text(filename := Path(filename))
    kept = np.arange(len(names)) if kept is None else kept
    if text.lstrip().startswith(BANNER):
        graph = validation.adjacency(parse_matrix(text, filename), str(filename))
    elif sets := _sets(text, filename, names):
        graph = graph_of_sets(sets, len(names), names, str(filename))
        graph = validation.adjacency(graph, str(filename))
    else:
        graph = parse_edge_list(text, filename, names)
    if (n := graph.shape[0]) not in (len(names), len(kept)):
        raise InputError(f"{filename} is {n:,} x {n:,}, but the data has {len(kept):,} variables.")
    return graph if n == len(kept) else graph[kept][:, kept]


def _sets(text: str, filename: Path, names: Sequence[Any]) -> list[list[str]] | None:
    """Those of a GMT file, which a spreadsheet may have saved with commas. None for edges."""
    known = {str(name): k for k, name in enumerate(names)}
    is_named = gmt.is_named_gmt(filename)
    head = text[: text.find("\n", _SNIFFED_CHARACTERS) + 1 or None]
    split = gmt.tab_fields if "\t" in text else partial(numbered_fields, known=known)
    with reading(filename, "GMT file" if is_named else "edge list"):
        if not is_named and not gmt.holds_sets(split(head), known):
            return None
        return gmt.parse_sets(split(text), filename, known)


def parse_edge_list(text: str, filename: Path, names: Sequence[Any] | None) -> sparse.csr_array:
    """Two names a line; other columns are ignored. Without `names`, any name is a node."""
    index = {str(name): k for k, name in enumerate(names or [])}
    ends: list[int] = []
    with reading(filename, "edge list"):
        lines = numbered_fields(text, index)
    start, columns = _layout([fields for _, fields in lines[:_HEAD_LINES]], index)
    for number, fields in lines[start:]:
        if len(fields) <= max(columns) or not all(fields[k] for k in columns):
            raise InputError(f"Line {number} of {filename} does not hold two names.")
        pair = [known_name(fields[k], index) for k in columns]
        unknown = [name for name in pair if name not in index]
        if unknown and names is not None:
            hint = " (a header must read source,target)" if number == lines[0][0] else ""
            raise InputError(
                f"Line {number} of {filename} names {unknown[0][:80]!r}, "
                f"which is not a variable{hint}."
            )
        ends += [index.setdefault(name, len(index)) for name in pair]
    if not ends:
        raise InputError(f"{filename} holds no edges.")
    n = len(names or index)
    edges = sparse.coo_array((np.ones(len(ends) // 2), (ends[::2], ends[1::2])), shape=(n, n))
    return validation.adjacency(edges, str(filename))


def known_name(field: str, known: dict[str, int]) -> str:
    return field if field in known else unescape_cell(field)


def _layout(rows: list[list[str]], known: dict[str, int]) -> tuple[int, Sequence[int]]:
    """How many rows are titles or a header, and which two columns hold the names."""
    named = [
        [k for k, field in enumerate(row) if known_name(field, known) in known] for row in rows
    ]
    for place, row in enumerate(rows):
        if len(named[place]) >= 2:
            break
        lowered = [re.sub(r"[\s_.]", "", field.lower()) for field in row]
        for header in _HEADERS:
            if set(header) <= set(lowered):
                return place + 1, [lowered.index(word) for word in header]
        if not known and sum(map(bool, row)) == sum(map(bool, rows[-1])):
            break  # an edge, since any name may be a node
    start = 0
    while start + 1 < len(rows) and not named[start]:
        filled, usual = sum(map(bool, rows[start])), sum(map(bool, rows[-1]))
        is_title = filled == 1 or (bool(known) and filled > usual)  # words, split at their spaces
        if not is_title:
            break
        start += 1
    always = [k for k in (named[start] if rows else []) if all(k in own for own in named[start:])]
    # Where names are numbers, a weight could pass for one.
    is_clear = len(always) == 2 and not all(rows[start][k].isdecimal() for k in always)
    return start, always if is_clear else (0, 1)


def numbered_fields(text: str, known: dict[str, int]) -> list[tuple[int, list[str]]]:
    """The numbered lines that are neither blank nor comments."""
    lines = io.StringIO(text, newline="").readlines()
    if declared := declared_delimiter(lines[0] if lines else ""):
        lines[0] = "\n"
    if delimiter := declared or _delimiter(lines):
        reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
        rows = [(reader.line_num, [field.strip() for field in row]) for row in reader]
    else:
        split = (shlex.split(line) if line[:1] == '"' else line.split() for line in lines)
        rows = list(enumerate(split, start=1))
    return [
        (number, row)
        for number, row in rows
        if any(row) and (row[0] in known or not row[0].startswith(("#", "%")))
    ]


def _delimiter(lines: list[str]) -> str | None:
    """The mark that most of the first lines have, since a title may have another."""
    filled = (line for line in lines if line.strip() and line[0] not in "#%")
    sample = [re.sub(r'"[^"]*"', "", line) for line in islice(filled, _HEAD_LINES)]
    counts = {mark: sum(mark in line for line in sample) for mark in "\t,;"}
    best = max(counts, key=counts.__getitem__)
    if best == "," and all(";" in line and re.search(r"\d,\d", line) for line in sample[-3:]):
        return ";"  # the commas are in the weights
    return best if counts[best] and 2 * counts[best] >= len(sample) else None
