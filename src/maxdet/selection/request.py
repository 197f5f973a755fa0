"""The options of a fit, as a selection and a bootstrap take them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from maxdet.fitting.fit import SMALL_PROBLEM
from maxdet.problem import validation
from maxdet.problem.building import ProblemKeywords, build_problem
from maxdet.problem.observations import Observations
from maxdet.problem.problem import Problem
from maxdet.problem.types import Data
from maxdet.runtime.errors import InputError
from maxdet.runtime.jit import Array
from maxdet.screening.options import OptionKeywords, Options
from maxdet.selection.resampling.resample import Source
from maxdet.solvers.settings import MAX_ITER, Settings


class FitKeywords(ProblemKeywords, OptionKeywords, total=False):
    """The keywords of `graphical_lasso` that a selection and a bootstrap pass on."""

    tol: float
    max_iter: int
    path: str


ROUGH_TOL = 1e-4  # it seldom moves an edge, and the last fit has its own


def settings_of(function: Callable[..., object], given: Mapping[str, Any]) -> Settings:
    """From the `FitKeywords` that a public function was given. Any other keyword is refused."""
    validation.refuse_unknown(function, given, FitKeywords.__annotations__)
    options = Options(**{k: given[k] for k in OptionKeywords.__annotations__ if k in given})
    limits = given.get("tol", 1e-7), given.get("max_iter", MAX_ITER)
    return Settings(*limits, "exact", given.get("path", "auto"), options)


@dataclass(frozen=True, eq=False)
class Request:
    """A problem on all the samples. There are no observations if its covariance was given."""

    problem: Problem
    observations: Observations | None
    asked: Settings
    rough_tol: float
    table: Data  # as it was given

    @classmethod
    def of(
        cls,
        function: Callable[..., object],
        X: Data,
        alpha: float,
        rough_tol: float,
        given: Mapping[str, Any],
    ) -> "Request":
        settings = settings_of(function, given)
        rough_tol = validation.check_number(rough_tol, "rough_tol", positive=True)
        problem, observations = build_problem(X, alpha, given)
        return cls(problem, observations, settings, rough_tol, X)

    @property
    def settings(self) -> Settings:
        """For fits of all the samples. A small one is not worth a cluster or a checkpoint."""
        if self.problem.covariance.n > SMALL_PROBLEM:
            return self.asked
        options = replace(self.asked.options, client=None, checkpoint=None)
        return replace(self.asked, options=options)

    def source(self, what: str) -> Source:
        if self.observations is None:
            raise InputError(f"{what} needs samples, not a precomputed covariance.")
        rough = replace(self.asked, tol=self.rough_tol)
        return Source(self.observations, self.problem.penalty, rough)

    def own_rows(self, given: Any) -> Array:
        """Rows of the user's table as those of the observations, which may lack incomplete ones."""
        rows = np.atleast_1d(given)
        is_kept = None if self.observations is None else self.observations.kept
        if is_kept is None:
            return rows
        try:
            return np.asarray((np.cumsum(is_kept) - 1)[rows][is_kept[rows]])
        except IndexError as error:
            raise InputError(f"A fold or a resample must name rows of the data: {error}.") from None
