"""Choosing how to factor a point whose support is known."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from maxdet.runtime.jit import Array
from maxdet.runtime.memory import fits
from maxdet.solvers.exact.inverses.chordal import ChordalInverter
from maxdet.solvers.exact.inverses.dense import DenseInverter
from maxdet.solvers.exact.inverses.inverse import Inverter
from maxdet.solvers.exact.inverses.whole_inverse import sparse_inverter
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


def factored(problem: Subproblem, model: Model, x: Array, inversions: Sequence[str]) -> Factored:
    """By a sparse factor of the support if that is quicker than LAPACK, or all that fits."""
    used = np.flatnonzero(x)
    support = model.take(used)
    if "dense" in inversions and has_room_for_all_of_w(problem):
        inverter = sparse_inverter(support.pattern) if len(problem.bounds) == 2 else None
    else:
        inverter = ChordalInverter.of(support.pattern, problem.room)
    if inverter is None:
        return on_all_pairs(problem, model, x)
    return Factored(problem.with_pairs_left_out(), inverter, support, x[used])


def on_all_pairs(problem: Subproblem, model: Model, x: Array) -> Factored:
    """By the dense inverse, on a pattern that holds every screened pair."""
    if model is not problem.model:
        model = model.including(problem.model)
    x = np.append(x, np.zeros(model.pattern.size - len(x)))
    return Factored(problem, DenseInverter(model.pattern, problem.bounds), model, x)
