"""Reading a graph: Matrix Market, or an edge list by name."""

import csv
import io
import shlex
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from maxdet.io.matrix_market import BANNER, parse_matrix
from maxdet.io.source import read_text, reading
from maxdet.io.text import unescape_cell
from maxdet.problem import validation
from maxdet.runtime.errors import InputError

_HEADERS = {
    ("source", "target"),
    ("from", "to"),
    ("node1", "node2"),
    ("gene1", "gene2"),
    ("var1", "var2"),
}


def read_graph(filename: str | Path, names: Sequence[Any]) -> sparse.csr_array:
    """An undirected graph on variables with these names, for use as a prior."""
    text = read_text(filename := Path(filename))
    if not text.lstrip().startswith(BANNER):
        return parse_edge_list(text, filename, names)
    matrix = parse_matrix(text, filename)
    if (n := matrix.shape[0]) != len(names):
        raise InputError(f"{filename} is {n:,} x {n:,}, but the data has {len(names):,} variables.")
    return validation.adjacency(matrix, str(filename))


def parse_edge_list(text: str, filename: Path, names: Sequence[Any] | None) -> sparse.csr_array:
    """Two names a line; further columns are ignored. Without `names`, any name is a node."""
    index = {str(name): k for k, name in enumerate(names or [])}
    ends: list[int] = []
    with reading(filename, "edge list"):
        lines = _fields(text, index)
    for number, fields in lines:
        if len(fields) < 2 or not all(fields[:2]):
            raise InputError(f"Line {number} of {filename} does not hold two names.")
        pair = [field if field in index else unescape_cell(field) for field in fields[:2]]
        unknown = [name for name in pair if name not in index]
        if number == lines[0][0] and unknown and tuple(map(str.lower, pair)) in _HEADERS:
            continue
        if unknown and names is not None:
            hint = " (a header must read source,target)" * (number == lines[0][0])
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


def _fields(text: str, known: dict[str, int]) -> list[tuple[int, list[str]]]:
    """The numbered lines that are neither blank nor comments."""
    lines = io.StringIO(text, newline=None).readlines()
    sample = next((line for line in lines if line.strip() and line[0] not in "#%"), "")
    if delimiter := next((mark for mark in "\t,;" if mark in sample), None):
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
