"""Each variable's strongest pairs, found without sorting."""

import math

import numpy as np

from maxdet.problem.pairs import Pairs
from maxdet.runtime.jit import Array, kernel
from maxdet.solvers.exact.model import Model

_BINS, _BINS_PER_OCTAVE = 64, 6


def likely_degrees(model: Model) -> Array:
    """The optimum has far fewer edges than thresholding keeps."""
    return np.minimum(degrees := screened_degrees(model), 4 * degrees**0.4)


def screened_degrees(model: Model) -> Array:
    return model.pattern.row_sums(1.0 * (np.abs(model.s) > model.weights)) - 1


def likely_edges(model: Model, degrees: Array) -> Array:
    """Which of the model's pairs make a graph with about these degrees."""
    pairs = model.pattern.pairs(model.s)
    excess = np.abs(pairs.values) - model.weights[model.pattern.n :]
    return strongest(pairs, excess, degrees * 0.7 + 1)


def strongest(pairs: Pairs, sizes: Array, quotas: Array) -> Array:
    """Which pairs of positive size are within the quota of one of their ends, roughly."""
    least = _cutoffs(pairs.rows, pairs.columns, sizes, quotas)
    return _reaching(pairs.rows, pairs.columns, sizes, least)


@kernel
def _reaching(rows: Array, columns: Array, sizes: Array, least: Array) -> Array:
    chosen, count = np.empty(len(sizes), np.int64), 0
    for k in range(len(sizes)):
        chosen[count] = k
        count += sizes[k] > min(least[rows[k]], least[columns[k]])
    return chosen[:count]


@kernel
def _cutoffs(rows: Array, columns: Array, sizes: Array, quotas: Array) -> Array:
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
                least[i] = top * 2 ** (-(step + room / counts[i, step] + 1e-6) / _BINS_PER_OCTAVE)
                break
            room -= counts[i, step]
    return least
