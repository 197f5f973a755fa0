"""A precision matrix as a network."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

from maxdet.problem.pairs import Pairs
from maxdet.problem.validation import Names
from maxdet.runtime.jit import Array

EDGE_COLUMNS = ("source", "target", "precision", "partial_correlation")


def edge_columns(precision: sparse.csr_array, names: Names) -> tuple[Array, Array, Array, Array]:
    """The columns of EDGE_COLUMNS, with the strongest partial correlation first."""
    edges = Pairs.of(precision).sorted()
    partial = -edges.scaled(1 / np.sqrt(precision.diagonal())).values
    order = np.argsort(-np.abs(partial), kind="stable")
    nodes = np.arange(precision.shape[0]) if names is None else np.fromiter(names, object)
    return (
        nodes[edges.rows[order]],
        nodes[edges.columns[order]],
        edges.values[order],
        partial[order],
    )


def to_networkx(precision: sparse.csr_array, names: Names) -> Any:
    import networkx as nx

    nodes: Sequence[Any] = range(precision.shape[0]) if names is None else names
    if len(set(nodes)) < len(nodes):
        raise ValueError("The variables' names are not distinct, so they cannot name nodes.")
    graph = nx.Graph()
    diagonal = precision.diagonal().tolist()
    graph.add_nodes_from((node, {"precision": x}) for node, x in zip(nodes, diagonal, strict=True))
    columns = (column.tolist() for column in edge_columns(precision, names))
    graph.add_edges_from(
        (source, target, {"precision": x, "partial_correlation": partial})
        for source, target, x, partial in zip(*columns, strict=True)
    )
    return graph
