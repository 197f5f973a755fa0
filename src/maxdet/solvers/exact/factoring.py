"""Choosing how to factor a point whose support is known."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from maxdet.problem.pairs import Pairs
from maxdet.runtime import dense
from maxdet.runtime.fortran import matrix
from maxdet.runtime.jit import Array, kernel
from maxdet.runtime.memory import fits
from maxdet.solvers.exact.inverses.chordal import ChordalInverter
from maxdet.solvers.exact.inverses.dense import DenseInverter
from maxdet.solvers.exact.inverses.inverse import Inverter
from maxdet.solvers.exact.inverses.pattern import Pattern
from maxdet.solvers.exact.inverses.whole_inverse import LEAST_VARIABLES, sparse_inverter
from maxdet.solvers.exact.model import Model
from maxdet.solvers.exact.subproblem import Subproblem


class Factored(NamedTuple):
    problem: Subproblem
    inverter: Inverter
    model: Model
    x: Array


def has_room_for_all_of_w(problem: Subproblem) -> bool:
    needed = 24 * problem.dense_entries
    return needed <= problem.room and fits(needed)


def factored(
    problem: Subproblem,
    model: Model,
    x: Array,
    inversions: Sequence[str],
    is_complete: bool = False,
) -> Factored:
    """By a sparse factor of the support if that is quicker than LAPACK, or all that fits.

    A model that `is_complete` holds all the pairs that need a look, and is kept as it is.
    """
    used = np.flatnonzero((x != 0) | is_complete)
    support = model.take(used)
    if "dense" in inversions and has_room_for_all_of_w(problem):
        inverter = sparse_inverter(support.pattern) if len(problem.bounds) == 2 else None
    else:
        inverter = ChordalInverter.of(support.pattern, problem.room)
    if inverter is None and not is_complete:
        return on_all_pairs(problem, model, x)
    chosen = inverter or DenseInverter(support.pattern, problem.bounds)
    return Factored(problem.with_pairs_left_out(), chosen, support, x[used])


def on_all_pairs(problem: Subproblem, model: Model, x: Array) -> Factored:
    """By the dense inverse, on a pattern that holds every screened pair."""
    if model is not problem.model:
        model = model.including(problem.model)
    x = np.append(x, np.zeros(model.pattern.size - len(x)))
    return Factored(problem, DenseInverter(model.pattern, problem.bounds), model, x)


def logdet_of(diagonal: Array, edges: Pairs) -> float:
    """Of a sparse symmetric matrix. NaN if it is not positive definite."""
    if len(diagonal) >= LEAST_VARIABLES and (
        inverter := sparse_inverter(Pattern.of(len(diagonal), edges))
    ):
        inverse = inverter.invert(np.append(diagonal, edges.values), 0.0)
        return inverse.logdet if inverse else math.nan
    return _dense_logdet(diagonal, *edges, np.zeros(len(diagonal) ** 2))


@kernel
def _dense_logdet(
    diagonal: Array, rows: Array, columns: Array, values: Array, zeros: Array
) -> float:
    n = len(diagonal)
    lower = matrix(zeros, 0, n, n)
    for i in range(n):
        lower[i, i] = diagonal[i]
    for k, value in enumerate(values):
        lower[columns[k], rows[k]] = value
    return dense.factor(lower)
