"""Some connected components, scaled to unit variances, and their solution."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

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
    outside: Outside
    surely_bounded: bool
    screened: Screened  # for its covariance and penalty
    room: float  # the bytes that its solver should keep to
    report: Callable[[int, int, float], None]  # told the round, the edges and the residual

    @property
    def dense_entries(self) -> float:
        """The size of all its components' W together."""
        return float(np.square(np.diff(self.bounds) + 0.0).sum())

    def model_on(self, pairs: Pairs, are_screened: bool = True) -> Model:
        """On any pairs. If most `are_screened`, looking them up is quicker than computing them."""
        s = self.model.s_at(pairs) if are_screened else np.full(pairs.size, np.nan)
        rows, columns = self.variables[pairs.rows], self.variables[pairs.columns]
        scale, new = self.scale[pairs.rows] * self.scale[pairs.columns], np.isnan(s)
        if new.any():
            s[new] = self.screened.covariance.entries(rows[new], columns[new]) * scale[new]
        weights = self.screened.penalty.weights(rows, columns) * scale
        return Model.of(len(self.variables), pairs.with_values(s), weights)

    def with_pairs_left_out(self) -> "Subproblem":
        """For an iterate on any pattern, which need not hold all the pairs of `model`."""
        return self._replace(outside=replace(self.outside, listed=self.model))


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
