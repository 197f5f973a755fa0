"""The one way from a user's arguments to a `Problem`.

Public functions hand over their arguments by name, so an option of the data is named only in their
signatures, in `DataOptions` and `ProblemKeywords`, and where it takes effect.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple, TypedDict

from maxdet.problem.data_options import DataOptions
from maxdet.problem.observations import Observations
from maxdet.problem.precomputed import Precomputed
from maxdet.problem.problem import Covariance, Problem
from maxdet.problem.types import Alpha, Data, Matrix
from maxdet.runtime.errors import InputError
from maxdet.runtime.threads import blas_within_quota


class ProblemKeywords(TypedDict, total=False):
    """What a function that passes its keywords on may take. `graphical_lasso` describes them."""

    prior: Matrix | None
    penalize_diagonal: bool
    precomputed: bool
    standardize: bool
    assume_centered: bool
    correlation: str
    missing: str
    transform: str | None
    covariates: Any
    n_factors: int


class Built(NamedTuple):
    problem: Problem
    observations: Observations | None  # None if the covariance was given


def build_problem(X: Data, alpha: Alpha | None, arguments: Mapping[str, Any]) -> Built:
    """Reads `n_edges` and the `ProblemKeywords` among the arguments, and ignores any others."""
    options = DataOptions.among(arguments)
    covariance: Covariance
    with blas_within_quota():
        if options.precomputed:
            observations = None
            covariance = Precomputed.of(X, options.standardize)
        else:
            observations = Observations.under(options, X)
            covariance = observations.covariance()
    on_diagonal = arguments.get("penalize_diagonal", False)
    prior = arguments.get("prior")
    n_edges = arguments.get("n_edges")
    return Built(Problem.of(covariance, alpha, prior, n_edges, on_diagonal), observations)


def observe(X: Data, arguments: Mapping[str, Any]) -> Observations:
    """The samples alone, for callers that need no penalty, or covariances of some rows only."""
    options = DataOptions.among(arguments)
    if options.precomputed:
        raise InputError("This needs samples, not a precomputed covariance.")
    return Observations.under(options, X)
