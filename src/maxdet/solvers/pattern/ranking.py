"""Each variable's strongest pairs, found without sorting, and what they foretell of the optimum."""

import math
from typing import NamedTuple

import numpy as np

from maxdet.problem.pairs import Pairs
from maxdet.runtime.jit import kernel
from maxdet.solvers.arrays import Doubles, Indices
from maxdet.solvers.pattern.objective import Objective
from maxdet.solvers.pattern.pattern import Pattern

_BINS = 64
_BINS_PER_OCTAVE = 6
_NUDGE = 1e-6  # of a bin, so that pairs which tie for the top are all taken
# Fitted to real data: a degree of d after thresholding leaves at most about 4 d^0.4 edges.
_DEGREE_FACTOR, _DEGREE_POWER = 4, 0.4
_OWN_SHARE = 0.7  # of a variable's edges, are among its own strongest pairs
_EASY_DEGREE = 8  # after thresholding
_HARDEST = 4.0


class Forecast(NamedTuple):
    degrees: Doubles  # in the optimum
    entries: float  # of the optimum, with the diagonal
    difficulty: float  # times the steps of an easy problem


def forecast(objective: Objective) -> Forecast:
    n = objective.pattern.n
    is_kept = objective.excess > 0
    kept = sum(np.bincount(ends[is_kept], minlength=n) for ends in objective.pairs[:2])
    degrees = np.minimum(kept, _DEGREE_FACTOR * kept**_DEGREE_POWER)
    if not degrees.any():
        return Forecast(degrees, n, 1.0)
    crowding = np.sum(kept) / degrees.sum() + np.mean(kept) / _EASY_DEGREE
    return Forecast(degrees, n + degrees.sum() / 2, min(1 + math.log2(crowding), _HARDEST))


def likely_pattern(objective: Objective, degrees: Doubles) -> Pattern:
    """Those of the objective's pairs that make a graph with about these degrees."""
    chosen = strongest(objective.pairs, objective.excess, _OWN_SHARE * degrees + 1)
    return Pattern.of(objective.pattern.n, objective.pairs.take(chosen))


def strongest(pairs: Pairs, sizes: Doubles, quotas: Doubles) -> Indices:
    """Which pairs of positive size are within the quota of one of their ends, roughly."""
    least = _cutoffs(pairs.rows, pairs.columns, sizes, quotas)
    return _reaching(pairs.rows, pairs.columns, sizes, least)


@kernel
def _reaching(rows: Indices, columns: Indices, sizes: Doubles, least: Doubles) -> Indices:
    chosen = np.empty(len(sizes), np.int64)
    count = 0
    for k in range(len(sizes)):
        chosen[count] = k
        count += 1 if sizes[k] > min(least[rows[k]], least[columns[k]]) else 0
    return chosen[:count]


@kernel
def _cutoffs(rows: Indices, columns: Indices, sizes: Doubles, quotas: Doubles) -> Doubles:
    """For each variable, about the size that its quota of pairs reaches; zero if it has fewer."""
    counts = np.zeros((len(quotas), _BINS), np.int32)
    top = 0.0
    for size in sizes:
        top = max(top, size)
    for k in range(len(sizes)):
        if sizes[k] > 0:
            step = min(int(_BINS_PER_OCTAVE * math.log2(top / sizes[k])), _BINS - 1)
            counts[rows[k], step] += 1
            counts[columns[k], step] += 1
    least = np.zeros(len(quotas))
    for i in range(len(quotas)):
        room = quotas[i]
        for step in range(_BINS - 1):
            if counts[i, step] > room:
                within = room / counts[i, step] + _NUDGE
                least[i] = top * 2 ** (-(step + within) / _BINS_PER_OCTAVE)
                break
            room -= counts[i, step]
    return least
