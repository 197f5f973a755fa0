"""Some connected components, scaled to unit variances, and their solution."""

from typing import NamedTuple

from maxdet.problem.pairs import Pairs
from maxdet.runtime.jit import Array
from maxdet.screening.screen import Screened
from maxdet.solvers.exact.model import Model
from maxdet.solvers.exact.outside import Outside


class Subproblem(NamedTuple):
    variables: Array
    scale: Array  # 1 / standard deviation
    bounds: Array  # where each component begins, then the number of variables
    model: Model
    outside: Outside | None  # None if the pattern holds every allowed pair
    surely_bounded: bool
    screened: Screened  # for its covariance and penalty


class Solution(NamedTuple):
    """In the caller's units and numbering."""

    variables: Array
    diagonal: Array
    edges: Pairs
    logdet: float
    linear: float  # the objective plus log det X
    kkt: float
    failure: str | None
    inversion: str
    n_iter: int
    n_cg: int
