"""Warnings of variables that add nothing to the others: copies and sums."""

from collections.abc import Sequence

import numpy as np

from maxdet.problem.checks.copies import find_copies
from maxdet.problem.checks.formulas import Formula
from maxdet.problem.checks.sums import find_sums
from maxdet.problem.checks.warning import listed, warn_of_data
from maxdet.problem.gaps import filled
from maxdet.problem.moments import moments
from maxdet.problem.observations import Observations
from maxdet.problem.samples import Samples
from maxdet.problem.validation import Names, counted, label
from maxdet.runtime.jit import Array
from maxdet.runtime.threads import suitable_blas_threads

_DESCRIBED = 3  # findings in one warning


def warn_of_redundancy(observations: Observations, widest: int) -> None:
    is_log_ratio = observations.transform == "clr"
    if is_log_ratio and observations.n == 2:  # each is minus the other
        return
    formulas = []
    with suitable_blas_threads(min(observations.n, observations.n_samples, widest)):
        copies = find_copies(_unadjusted(observations))
        repeats = sorted(variable for own in copies for variable in own[1:])
        if not is_log_ratio:  # no sum of counts survives the logarithm
            variables = np.delete(np.arange(observations.n), repeats)
            rows = _complete_rows(observations)
            formulas = find_sums(observations.values, variables, rows, widest)
    if copies:
        warn_of_data(_of_copies(copies, observations.names), repeats, observations.names)
    if formulas:
        computed = [formula.variable for formula in formulas]
        warn_of_data(_of_sums(formulas, observations.names), computed, observations.names)


def _unadjusted(observations: Observations) -> Samples:
    """The samples or their ranks. Regression keeps their copies, and can make others by design."""
    if observations.former is None and observations.adjuster is None:
        samples = observations.covariance()
        assert isinstance(samples, Samples)
        return samples
    values = observations.values
    if observations.former:
        values = filled(values, observations.names)
    return Samples(values, *moments(values, observations.assume_centered), standardized=False)


def _complete_rows(observations: Observations) -> Array:
    if observations.former is None:
        return np.arange(observations.n_samples)
    return np.flatnonzero(~np.isnan(observations.former.lines).any(axis=0))


def _of_copies(copies: Sequence[list[int]], names: Names) -> str:
    first, *others = (listed(own, names) for own in copies[:_DESCRIBED])
    findings = [f"Columns {first} are perfectly correlated"]
    findings += [f"so are {own}" for own in others]
    if len(copies) > _DESCRIBED:
        findings.append(f"there are {counted(len(copies) - _DESCRIBED, 'more such set')}")
    return (
        f"{'; '.join(findings)}. Duplicates do this, and so do variables that occur in the same "
        "few samples only. They give the strongest edges, and share out their other edges by "
        "chance: leave out all but the first of each set."
    )


def _of_sums(formulas: Sequence[Formula], names: Names) -> str:
    findings = [
        f"{label(variable, names)} is {kind} of {listed(terms, names)}"
        for variable, terms, kind in formulas[:_DESCRIBED]
    ]
    if len(formulas) > _DESCRIBED:
        findings.append(f"the same holds for {counted(len(formulas) - _DESCRIBED, 'more column')}")
    return (
        f"Column {'; '.join(findings)}. A variable that was computed from others gives false edges "
        "among them, and makes a small alpha look best: leave out "
        f"{listed([formula.variable for formula in formulas], names)}."
    )
