"""The options of a fit, as a selection and a bootstrap take them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from difflib import get_close_matches
from functools import cached_property
from inspect import signature
from typing import Any

import numpy as np

from maxdet.fitting.fit import SMALL_PROBLEM
from maxdet.problem import gaps, validation
from maxdet.problem.observations import Observations, covariance_of
from maxdet.problem.problem import Problem
from maxdet.problem.types import Data, Matrix
from maxdet.runtime.errors import InputError
from maxdet.runtime.jit import Array
from maxdet.screening.options import OptionKeywords, Options
from maxdet.selection.resampling.resample import Source
from maxdet.solvers.settings import MAX_ITER, Settings


class FitKeywords(OptionKeywords, total=False):
    """As for `graphical_lasso`."""

    prior: Matrix | None
    precomputed: bool
    standardize: bool
    assume_centered: bool
    correlation: str
    missing: str
    penalize_diagonal: bool
    tol: float
    max_iter: int
    path: str


ROUGH_TOL = 1e-4  # it seldom moves an edge, and the last fit has its own
_COVARIANCE = {
    "standardize": False,
    "assume_centered": False,
    "correlation": "pearson",
    "missing": "error",
}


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
        _refuse_unknown(function, given)
        options = Options(**{k: given[k] for k in OptionKeywords.__annotations__ if k in given})
        limits = given.get("tol", 1e-7), given.get("max_iter", MAX_ITER)
        settings = Settings(*limits, "exact", given.get("path", "auto"), options)
        rough_tol = validation.check_number(rough_tol, "rough_tol", positive=True)
        choices: Any = {key: given.get(key, default) for key, default in _COVARIANCE.items()}
        if given.get("precomputed"):
            observations, covariance = None, covariance_of(X, True, **choices)
        else:
            observations = Observations.of(X, **choices)
            covariance = observations.covariance()
        on_diagonal = given.get("penalize_diagonal", False)
        problem = Problem.of(covariance, alpha, given.get("prior"), penalize_diagonal=on_diagonal)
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
        rows, is_kept = np.atleast_1d(given), self._is_kept
        if is_kept is None:
            return rows
        try:
            return np.asarray((np.cumsum(is_kept) - 1)[rows][is_kept[rows]])
        except IndexError as error:
            raise InputError(f"A fold or a resample must name rows of the data: {error}.") from None

    @cached_property
    def _is_kept(self) -> Array | None:
        if self.observations is None or self.observations.missing != "drop":
            return None
        values = validation.real_values(gaps.unmasked(self.table), "The data")
        return ~gaps.incomplete_rows(values, None)


def _refuse_unknown(function: Callable[..., object], given: Mapping[str, Any]) -> None:
    if unknown := [name for name in given if name not in FitKeywords.__annotations__]:
        known = [*signature(function).parameters, *FitKeywords.__annotations__]
        close = get_close_matches(unknown[0], known, 1, cutoff=0.8)
        raise TypeError(
            f"maxdet.{function.__name__}() got an unexpected keyword argument {unknown[0]!r}."
            + (f" Did you mean {close[0]!r}?" if close else "")
        )
