"""Writing a network to files: its edges, its nodes, its matrices and its graph."""

import math
import re
import warnings
from collections.abc import Iterable, Iterator, Mapping
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from maxdet.estimate.network import EDGE_COLUMNS, partial_network
from maxdet.io.text import table_cell
from maxdet.problem.validation import Names
from maxdet.runtime.errors import InputError
from maxdet.runtime.jit import Array

_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def table_rows(columns: Mapping[str, Array]) -> Iterator[Iterable[str]]:
    """The header, and then the cells of each row. Names stay text, and NaN is an empty cell."""
    yield list(columns)
    name_cell = cache(table_cell)
    cells = (
        map(name_cell if column.dtype == object else _number_cell, column.tolist())
        for column in columns.values()
    )
    yield from zip(*cells, strict=True)


def matrix_rows(precision: sparse.csr_array, names: Names) -> Iterator[Iterable[str]]:
    """The square table of partial correlations, a row at a time, with an empty corner."""
    network = partial_network(precision)
    labels = list(map(table_cell, names or range(network.shape[0])))
    yield ["", *labels]
    for row, label in enumerate(labels):
        cells = np.full(len(labels), "0", object)
        cells[row] = "1"
        edges = slice(network.indptr[row], network.indptr[row + 1])
        cells[network.indices[edges]] = list(map(repr, network.data[edges].tolist()))
        yield [label, *cells.tolist()]


def delimited_lines(rows: Iterable[Iterable[str]], delimiter: str) -> Iterator[str]:
    return (delimiter.join(cells) + "\n" for cells in rows)


def write_rows(rows: Iterable[Iterable[str]], delimiter: str, filename: Path) -> None:
    with filename.open("w", encoding="utf-8", newline="") as file:
        file.writelines(delimited_lines(rows, delimiter))


def write_matrix_market(precision: sparse.csr_array, filename: Path) -> None:
    from scipy.io import mmwrite

    with filename.open("wb") as file:
        mmwrite(file, sparse.coo_array(precision), symmetry="symmetric")


def write_npz(precision: sparse.csr_array, filename: Path) -> None:
    with filename.open("wb") as file:
        sparse.save_npz(file, precision)


def write_graphml(
    precision: sparse.csr_array, names: Names, edges: Mapping[str, Array], filename: Path
) -> None:
    """The graph of `to_networkx`, whose edges also get any further columns of `edges`."""
    import networkx as nx

    from maxdet.estimate.graph import to_networkx

    graph = to_networkx(precision, names)
    pairs = list(zip(edges["source"].tolist(), edges["target"].tolist(), strict=True))
    for title, column in edges.items():
        if title not in EDGE_COLUMNS:
            nx.set_edge_attributes(graph, dict(zip(pairs, column.tolist(), strict=True)), title)
    if renamed := _renamed_for_xml(names):
        graph = nx.relabel_nodes(graph, renamed)
    with filename.open("wb") as file:
        nx.write_graphml(graph, file)


def check_graphml_names(names: Names) -> None:
    """Say before a long fit what will become of names that XML cannot hold."""
    if not (renamed := _renamed_for_xml(names)):
        return
    name, written = next(iter(renamed.items()))
    fault = f"GraphML cannot hold the control character in the name {name[:80]!r}"
    spelt = [renamed.get(own, own) for own in names or []]
    if len(set(spelt)) < len(spelt):
        raise InputError(f"{fault}, and two names are the same once it is spelt out: rename one.")
    warnings.warn(f"{fault}, so such characters are spelt out: {written[:80]}", stacklevel=2)


def _renamed_for_xml(names: Names) -> dict[Any, str]:
    return {
        name: _NOT_IN_XML.sub(lambda found: found[0].encode("unicode_escape").decode(), name)
        for name in names or []
        if isinstance(name, str) and _NOT_IN_XML.search(name)
    }


def _number_cell(number: float) -> str:
    return "" if math.isnan(number) else repr(number)
