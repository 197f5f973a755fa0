"""The graph of a matrix, and its checksum."""

import hashlib
from typing import Any

import numpy as np
from scipy import sparse

from maxdet.problem import validation


def upper_graph(matrix: Any) -> sparse.csr_array:
    """The nonzeros above the diagonal, mirrored: the rule that gives the paper's m.

    A matrix with none there is read from below the diagonal instead.
    """
    graph = validation.adjacency(sparse.triu(matrix, 1), "The matrix")
    return graph if graph.nnz else validation.adjacency(matrix, "The matrix")


def checksum(graph: sparse.csr_array) -> str:
    """The SHA-256 of the pattern alone, so the same however the matrix was stored or packed."""
    graph.sort_indices()
    return hashlib.sha256(np.append(graph.indptr, graph.indices).astype("<i8").data).hexdigest()
