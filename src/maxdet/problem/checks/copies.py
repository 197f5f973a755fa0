"""Variables that are copies of each other, in any units and of either sign.

Copies have the same projections on any direction, once they are standardised. So a few random
projections and a sort find them, with no pass over the pairs. Most variables differ within the
first samples, and only the others are read in full.
"""

from functools import cache

import numpy as np

from maxdet.problem.samples import Samples
from maxdet.runtime.jit import Array
from maxdet.runtime.threads import spans

_FIRST_SAMPLES = 32
_DIRECTIONS = 4  # other variables agree on each with a chance of about the tolerance
_TOLERANCE = 1e-6  # standard deviations: the rounding of float32
_FEWEST_SAMPLES = 5  # among fewer, perfect correlations come by chance
_DEPTH = 256  # samples read at a time
_BLOCK_VALUES = 100_000  # a block that stays in the L2 cache


def find_copies(samples: Samples) -> list[list[int]]:
    """The sets of variables whose correlations are all 1 or -1. The largest set comes first."""
    if samples.n_samples < _FEWEST_SAMPLES:
        return []
    variables = np.arange(samples.n)
    for count in sorted({min(_FIRST_SAMPLES, samples.n_samples), samples.n_samples}):
        variables = np.sort(variables)  # as they are stored
        places, sets = _alike(_projections(samples, variables, count))
        variables = variables[places]
        if not len(variables):
            return []
    starts = np.flatnonzero(np.diff(sets)) + 1
    found = [sorted(own.tolist()) for own in np.split(variables, starts)]
    return sorted(found, key=lambda own: (-len(own), own[0]))


def _projections(samples: Samples, variables: Array, count: int) -> Array:
    """Their sizes, for the first `count` samples: a row for each direction."""
    sums = np.zeros((len(variables), _DIRECTIONS))
    directions = _first_directions() if count <= _FIRST_SAMPLES else _directions(count)
    for span in spans(len(variables), _BLOCK_VALUES // min(count, _DEPTH)):
        own = slice(*span)
        for start, stop in spans(count, _DEPTH):
            sums[own] += samples.centred(variables[own], start, stop) @ directions[start:stop]
    return np.asarray(np.abs(sums.T) / np.sqrt(samples.raw_variances[variables] * count))


def _directions(count: int) -> Array:
    return np.random.default_rng(0).standard_normal((count, _DIRECTIONS))


@cache
def _first_directions() -> Array:
    return _directions(_FIRST_SAMPLES)


def _alike(keys: Array) -> tuple[Array, Array]:
    """The columns that agree with another in every row, in order of their sets; and those sets."""
    if np.diff(np.sort(keys[0])).min(initial=np.inf) > _TOLERANCE:  # as in most small tables
        return np.empty(0, np.int64), np.empty(0, np.int64)
    places = np.arange(keys.shape[1])
    sets = np.zeros(len(places), np.int64)
    for key in keys:
        order = np.argsort(key[places])
        order = order[np.argsort(sets[order], kind="stable")]
        places = places[order]
        is_first = np.ones(len(places), bool)
        is_first[1:] = (np.diff(key[places]) > _TOLERANCE) | (np.diff(sets[order]) != 0)
        sets = np.cumsum(is_first)
        has_company = np.bincount(sets)[sets] > 1
        places, sets = places[has_company], sets[has_company]
        if not len(places):
            break
    return places, sets
