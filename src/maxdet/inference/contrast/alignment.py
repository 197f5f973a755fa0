"""Taking out the groups' differences of level and spread, which are no differences of networks.

Left in, they would act as a hidden factor in every shuffled group, and in no real one. Each real
group's covariance is the same after this as before.
"""

import math
from dataclasses import replace

import numpy as np

from maxdet.problem.formed import Former
from maxdet.problem.groups import SampleGroups
from maxdet.problem.observations import Observations
from maxdet.problem.pairwise import line_moments
from maxdet.problem.validation import dense, label
from maxdet.runtime.jit import Array
from maxdet.runtime.memory import require_memory

_BYTES_PER_VALUE = 40.0  # the copy, and what is made while a group is worked on
# Of the samples. Scores split a tie between the groups, which matters if it is any larger.
_LARGEST_TIE = 0.1
_HARMFUL_SHIFT = 0.5  # standard deviations; it can add 0.06 to the correlations of a shuffled group
_STANDARD_ERRORS = 3.0


def aligned_observations(groups: SampleGroups) -> Observations:
    """Ordinal answers cannot be moved, so they stay as they are."""
    observations = groups.observations
    if observations.correlation == "polychoric":
        return observations
    needed = _BYTES_PER_VALUE * observations.n * observations.n_samples
    require_memory(needed, "Aligning the groups", "keep fewer variables, or pass align=False")
    lines = np.array(dense(observations.values).T, np.float64, order="C")
    if observations.correlation == "pearson":
        for rows in groups.rows:
            lines[:, rows] = _moved(lines[:, rows], observations)
    else:
        _score_within(lines, groups.rows)
    mean, variances = line_moments(lines)
    former = None
    if observations.former:
        former = Former(lines.T, observations.correlation, observations.names)
    adjuster = observations.adjuster
    if adjuster:
        design = adjuster.covariates.design.copy()
        for rows in groups.rows:
            design[rows] -= design[rows[0]]  # so that a constant becomes exactly zero
            design[rows] -= design[rows].mean(axis=0)
        adjuster = replace(adjuster, covariates=replace(adjuster.covariates, design=design))
    return replace(
        observations,
        values=lines.T,
        mean=mean,
        variances=variances,
        former=former,
        filled=None,
        adjuster=adjuster,
        regression=None,
    )


def _moved(lines: Array, observations: Observations) -> Array:
    """Centred, unless the mean is known. Scaled, if the scale is no part of the problem."""
    if not observations.assume_centered:
        lines -= line_moments(lines)[0][:, None]
    if observations.standardize:
        lines /= np.sqrt(np.nanmean(np.square(lines), axis=1, keepdims=True))
    return lines


def _score_within(lines: Array, groups: list[Array]) -> None:
    """Replace values by their normal scores in their own group, which keeps that group's ranks."""
    from scipy.special import ndtri
    from scipy.stats import rankdata

    ordered = np.sort(lines, axis=1)
    reach = math.ceil(_LARGEST_TIE * lines.shape[1])
    is_continuous = ~(ordered[:, reach:] == ordered[:, :-reach]).any(axis=1)
    if not is_continuous.any():
        return
    for rows in groups:
        block = np.ix_(is_continuous, rows)
        ranks = rankdata(lines[block], axis=1, nan_policy="omit")
        lines[block] = ndtri(ranks / (np.isfinite(ranks).sum(axis=1, keepdims=True) + 1))


def notes_on_unaligned(groups: SampleGroups, aligned: Observations) -> list[str]:
    """If a variable that could not be aligned has clearly different means."""
    if aligned.correlation == "pearson":
        return []
    lines = dense(aligned.values).T.astype(np.float64, copy=False)
    means, variances = np.stack([line_moments(lines[:, rows]) for rows in groups.rows], axis=1)
    shifts = np.ptp(means, axis=0) / np.sqrt(variances.mean(axis=0))
    by_chance = _STANDARD_ERRORS * np.sqrt(2 / min(groups.sizes))
    if shifts.max() < max(_HARMFUL_SHIFT, by_chance):
        return []
    return [
        f"The groups' means of column {label(int(shifts.argmax()), aligned.names)} differ by "
        f"{shifts.max():.1f} standard deviations. Tied and ordinal values cannot be aligned, so "
        'that may disturb the p-values: compare them with those of correlation="pearson".'
    ]
