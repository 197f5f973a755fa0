"""A precision matrix as a network."""

import numpy as np
from scipy import sparse

from maxdet.problem.pairs import Pairs
from maxdet.problem.validation import Names
from maxdet.runtime.jit import Array
from maxdet.runtime.memory import require_memory

EDGE_COLUMNS = ("source", "target", "precision", "partial_correlation")


def partial_network(precision: sparse.csr_array) -> sparse.csr_array:
    """The partial correlations, -X_ij / sqrt(X_ii X_jj), with nothing on the diagonal."""
    edges = Pairs.of(precision)
    return edges.with_values(_partial(edges, precision)).to_matrix(np.zeros(precision.shape[0]))


def require_room_for_matrix(n: int) -> None:
    what = f"The matrix of partial correlations of {n:,} variables"
    require_memory(8.0 * n**2, what, "use the list of edges")


def edge_columns(precision: sparse.csr_array, names: Names) -> tuple[Array, Array, Array, Array]:
    """The columns of EDGE_COLUMNS, with the strongest partial correlation first."""
    edges = Pairs.of(precision).sorted()
    partial = _partial(edges, precision)
    order = np.argsort(-np.abs(partial), kind="stable")
    nodes = np.arange(precision.shape[0]) if names is None else np.fromiter(names, object)
    return (
        nodes[edges.rows[order]],
        nodes[edges.columns[order]],
        edges.values[order],
        partial[order],
    )


def edge_table(precision: sparse.csr_array, names: Names) -> dict[str, Array]:
    return dict(zip(EDGE_COLUMNS, edge_columns(precision, names), strict=True))


def _partial(edges: Pairs, precision: sparse.csr_array) -> Array:
    return -edges.scaled(1 / np.sqrt(precision.diagonal())).values
