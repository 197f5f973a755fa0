"""Writing a precision matrix as edges or as a matrix."""

import csv
import io
import os
import re
import sys
from pathlib import Path
from typing import TextIO

from scipy import sparse

from maxdet.estimate.network import EDGE_COLUMNS, edge_columns
from maxdet.io.text import escape_cell
from maxdet.problem.validation import Names
from maxdet.runtime.errors import InputError
from maxdet.runtime.files import atomic_file
from maxdet.runtime.jit import Array

SUFFIXES = (".csv", ".tsv", ".mtx", ".npz", ".graphml")
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def check_target(target: str, suffixes: tuple[str, ...], *inputs: str | None) -> None:
    """Refuse now what would otherwise fail only after a long fit."""
    filename = Path(target)
    if filename.suffix.lower() not in suffixes:
        raise InputError(f"{target} must end in {', '.join(suffixes[:-1])} or {suffixes[-1]}.")
    if filename.is_dir():
        raise InputError(f"{target} is a folder.")
    if not os.access(folder := filename.resolve().parent, os.W_OK) or not folder.is_dir():
        raise InputError(f"Cannot write {target}: its folder is missing or read-only.")
    if filename.exists() and any(
        name and Path(name).exists() and filename.samefile(name) for name in inputs
    ):
        raise InputError(f"{target} is an input, and would be overwritten.")


def check_names(target: str, names: Names) -> None:
    if target.lower().endswith(".graphml"):
        for name in filter(_NOT_IN_XML.search, map(str, names or [])):
            raise InputError(f"GraphML cannot hold the control character in the name {name!r}.")


def write_precision(
    target: str, precision: sparse.csr_array, names: Names, more: dict[str, Array] | None = None
) -> None:
    """The suffix picks the format; "-" writes CSV to standard output.

    `more` holds further columns of a list of edges, in the order of `edge_columns`.
    """
    more = more or {}
    if target == "-":
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(encoding="utf-8")  # as in a file, whatever the locale
        _write_edges(sys.stdout, precision, names, ",", more)
        return
    with atomic_file(target) as filename, filename.open("wb") as file:
        match Path(target).suffix.lower():
            case ".mtx":
                from scipy.io import mmwrite

                mmwrite(file, sparse.coo_array(precision), symmetry="symmetric")
            case ".npz":
                sparse.save_npz(file, precision)
            case ".graphml":
                from networkx import write_graphml

                from maxdet.estimate.graph import to_networkx

                graph = to_networkx(precision, names)
                for name, column in more.items():
                    for *edge, value in zip(
                        *edge_columns(precision, names)[:2], column, strict=True
                    ):
                        graph.edges[edge][name] = float(value)
                write_graphml(graph, file)
            case suffix:
                with filename.open("w", encoding="utf-8", newline="") as text:
                    _write_edges(text, precision, names, "\t" if suffix == ".tsv" else ",", more)


def _write_edges(
    file: TextIO, precision: sparse.csr_array, names: Names, delimiter: str, more: dict[str, Array]
) -> None:
    safe = None if names is None else [escape_cell(str(name)) for name in names]
    writer = csv.writer(file, delimiter=delimiter, lineterminator="\n")
    writer.writerow([*EDGE_COLUMNS, *more])
    columns = [*edge_columns(precision, safe), *more.values()]
    writer.writerows(zip(*(column.tolist() for column in columns), strict=True))
