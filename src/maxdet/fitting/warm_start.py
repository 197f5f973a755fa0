"""A user's starting point, checked and put in the problem's terms."""

import numpy as np
from scipy import sparse

from maxdet.estimate.result import GraphicalLassoResult
from maxdet.problem import validation
from maxdet.problem.alignment import aligned
from maxdet.problem.pairs import Pairs, find
from maxdet.problem.problem import Problem
from maxdet.problem.types import Matrix
from maxdet.problem.validation import Names
from maxdet.runtime.errors import InputError

Start = GraphicalLassoResult | Matrix


def starting_point(start: Start | None, problem: Problem) -> sparse.csr_array | None:
    """In the data's order of variables, on its scale, and with no edge outside the prior."""
    if start is None:
        return None
    covariance = problem.covariance
    scale = np.ones(covariance.n)
    if isinstance(start, GraphicalLassoResult):
        matrix = _in_order(start, covariance.names)
        if covariance.standardized and not start.standardized:
            scale = np.sqrt(covariance.raw_variances)
        elif start.standardized and not covariance.standardized:
            scale = 1 / np.sqrt(covariance.raw_variances)
    else:
        matrix = aligned(start, "start", covariance.n, covariance.names)
    matrix = sparse.csr_array(validation.symmetric(matrix, "start"), dtype=float)
    if matrix.shape[0] != covariance.n:
        raise InputError(
            f"start has shape {matrix.shape}, but there are {covariance.n:,} variables."
        )
    diagonal = matrix.diagonal()
    edges = Pairs.of(matrix)
    if diagonal.min() <= 0 or (np.abs(edges.scaled(diagonal**-0.5).values) >= 1).any():
        raise InputError("start must be a positive definite precision matrix, and it is not.")
    if (allowed := problem.penalty.allowed) is not None:
        edges = edges.take(find(allowed.keys(), edges.keys()) >= 0)
    return edges.scaled(scale).to_matrix(diagonal * scale**2)


def _in_order(start: GraphicalLassoResult, names: Names) -> sparse.csr_array:
    if names is None or start.names is None:
        return start.precision
    own = list(map(str, start.names))
    wanted = list(map(str, names))
    if own == wanted:
        return start.precision
    places = {name: k for k, name in enumerate(own)}
    for name in wanted:
        if name not in places:
            raise InputError(f"start has no variable {name!r}: it is an estimate for other data.")
    if len(places) < len(own) or len(set(wanted)) < len(wanted):
        raise InputError("start cannot be matched with the data, since a name is used twice.")
    order = np.array([places[name] for name in wanted])
    return sparse.csr_array(start.precision[np.ix_(order, order)])
