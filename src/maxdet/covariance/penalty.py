"""The penalty and the prior, checked."""

import numbers
from typing import Any

import numpy as np
from scipy import sparse

from maxdet import validation
from maxdet.covariance.precomputed import entries_of
from maxdet.errors import InputError
from maxdet.pairs import Pairs
from maxdet.runtime.jit import Array
from maxdet.validation import Names


def check_alpha(alpha: Any, n: int, has_prior: bool, names: Names) -> Any:
    """A float, or a symmetric matrix of weights."""
    if isinstance(alpha, np.ndarray) and alpha.ndim == 0:
        alpha = alpha.item()
    if isinstance(alpha, numbers.Number | str):
        return validation.check_number(alpha, "alpha")
    _check_labels(alpha, "alpha", names)
    weights = validation.symmetric(alpha, "alpha", names)
    _check_shape(weights, "alpha", n)
    if weights.min() < 0:
        raise InputError(f"alpha must not be negative, but it holds {weights.min():g}.")
    if sparse.issparse(weights) and not has_prior:
        raise InputError(
            "A sparse alpha would leave every other pair unpenalised: give a prior too, "
            "or a dense alpha."
        )
    return weights


def check_prior(prior: Any, n: int, names: Names) -> Pairs:
    """The allowed pairs, in row-major order."""
    _check_labels(prior, "The prior", names)
    graph = validation.adjacency(prior, "The prior")
    _check_shape(graph, "The prior", n)
    graph.sort_indices()
    return Pairs.of(graph)


def weights_at(alpha: Any, rows: Array, columns: Array) -> Array:
    if isinstance(alpha, float):
        return np.full(len(rows), alpha)
    return entries_of(alpha, rows, columns)


def least_weight(alpha: Any) -> float:
    """The smallest off-diagonal weight of a number or a dense matrix."""
    if isinstance(alpha, float):
        return alpha
    return min((float(alpha[i, i + 1 :].min()) for i in range(len(alpha) - 1)), default=0.0)


def _check_shape(matrix: Any, what: str, n: int) -> None:
    if matrix.shape[0] != n:
        raise InputError(f"{what} has shape {matrix.shape}, but there are {n:,} variables.")


def _check_labels(matrix: Any, what: str, names: Names) -> None:
    labels = validation.names_of(matrix)
    if labels and names and labels != list(names) and set(labels) == set(names):
        raise InputError(f"{what} lists the variables in another order than the data does.")
