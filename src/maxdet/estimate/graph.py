"""A precision matrix as a NetworkX graph."""

import networkx as nx
from scipy import sparse

from maxdet.estimate.centrality import centralities
from maxdet.estimate.network import edge_columns
from maxdet.problem.validation import Names
from maxdet.runtime.errors import InputError


def to_networkx(precision: sparse.csr_array, names: Names) -> nx.Graph:
    """`weight` has no sign: weighted degrees and modularity would let signs cancel."""
    nodes = range(precision.shape[0]) if names is None else names
    if len(set(nodes)) < len(nodes):
        raise InputError("The variables' names are not distinct, so they cannot name nodes.")
    graph = nx.Graph()
    communities = centralities(precision, "community")["community"].tolist()
    for node, x, community in zip(nodes, precision.diagonal().tolist(), communities, strict=True):
        graph.add_node(node, precision=x, community=community)
    columns = (column.tolist() for column in edge_columns(precision, names))
    for source, target, x, partial in zip(*columns, strict=True):
        graph.add_edge(
            source, target, precision=x, partial_correlation=partial, weight=abs(partial)
        )
    return graph
