"""The X that the regressions agree on, and the pairs that may still violate optimality at it.

The ascent's W̃ is not quite X's inverse W, but their difference is W R for R = X W̃ - I. So entry
(i, j) is off by at most ‖W̃_i‖ ‖R_j‖ / (1 - ‖R‖), with row i of W̃ and column j of R. R is computed
in float64 at the cost of one sweep, and clears all but a few pairs without a look at W itself.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from maxdet.problem.pairs import Pairs
from maxdet.runtime.jit import kernel, summing_kernel
from maxdet.runtime.threads import spans, thread_count, thread_map
from maxdet.solvers.arrays import Doubles, Indices
from maxdet.solvers.fixed_point import value_of
from maxdet.solvers.pattern.workspace import (
    DenseWorkspace,
    combine,
    component_of,
    explained,
    weights_of,
)

_EPSILON = float(np.finfo(float).eps)
_TASK = 5e8  # multiply-adds
_ONE_PIECE = 100_000  # entries, for which more calls cost more than threads save
_LARGEST_RESIDUAL = 0.5  # of ‖R‖; past it, the bound clears too little
_MARGIN = 1.001  # for the rounding of the bound itself
_MOST_DOUBTS = 0.25  # of the edges, beside one for each variable
_SPARE = 100


class Precision(NamedTuple):
    diagonal: Doubles
    edges: Pairs
    values: Doubles  # beside the regressions' members; zero where the two ends disagree


def precision_of(workspace: DenseWorkspace) -> Precision | None:
    diagonal, values, *edges, is_sound = _symmetrised(workspace)
    return Precision(diagonal, Pairs(*edges), values) if is_sound else None


def doubtful_pairs(workspace: DenseWorkspace, x: Precision, error_of_s: float) -> Pairs | None:
    """All that are no edges and may violate. None if they are too many to be worth listing."""
    n, widest = int(workspace.bounds[-1]), int(workspace.strides.max())
    work = float(n + 2 * x.edges.size) * widest
    least = 1 if n * widest <= _ONE_PIECE else 2 * thread_count()
    pieces = spans(n, -(-n // max(least, int(work / _TASK))))
    lengths = np.empty(n)
    squares = sum(thread_map(partial(_residuals, workspace, x, lengths), pieces, work / 4))
    # Rounding in R's own sums, by Higham's bound for inner products.
    terms = int(workspace.regressions.counts.max()) + 3
    largest = x.diagonal.max() + terms * np.abs(x.edges.values).max(initial=0.0)
    misfits = np.sqrt(squares) + terms * _EPSILON * largest * lengths.max() * math.sqrt(widest)
    if not (norm := math.sqrt(np.square(misfits).sum())) < _LARGEST_RESIDUAL:
        return None
    lengths *= _MARGIN / (1 - norm)
    room = _SPARE + n + int(_MOST_DOUBTS * x.edges.size)
    scan = partial(_doubts, workspace, x, lengths, misfits, error_of_s, room)
    found = Pairs.join([Pairs(*part) for part in thread_map(scan, pieces, n * widest)])
    return found if found.size < room else None


@kernel
def _symmetrised(
    workspace: DenseWorkspace,
) -> tuple[Doubles, Doubles, Indices, Indices, Doubles, bool]:
    """X_ij is the mean of what the two regressions make of it, if they agree on its sign."""
    starts, counts, members, slopes = workspace.regressions
    n = workspace.bounds[-1]
    diagonal, values = np.empty(n), np.zeros(len(slopes))
    is_sound = True
    # Each variable heads a chain of the later variables' places at which it is a member.
    heads, links = np.full(n, -1), np.empty((len(slopes), 2), np.int64)
    places = np.full(n, -1)
    room = counts[:n].sum() // 2
    count = 0
    rows, columns, entries = np.empty(room, np.int32), np.empty(room, np.int32), np.empty(room)
    for c in range(len(workspace.convergence) - 1, -1, -1):
        w = component_of(workspace, c).w
        first = workspace.bounds[c]
        for i in range(workspace.bounds[c + 1] - 1, first - 1, -1):
            start, stop = starts[i], starts[i] + counts[i]
            diagonal[i] = 1 / (1 - explained(members[start:stop], slopes[start:], w[i - first]))
            is_sound &= 0 < diagonal[i] < math.inf
            for k in range(start, stop):
                j = first + members[k]
                places[j] = k
                if j < i:
                    links[k, 0], links[k, 1] = heads[j], i
                    heads[j] = k
            other = heads[i]
            while other >= 0:
                j = links[other, 1]
                k = places[j]
                if start <= k < stop and slopes[k] * slopes[other] > 0:
                    value = -(slopes[k] * diagonal[i] + slopes[other] * diagonal[j]) / 2
                    values[k] = values[other] = entries[count] = value
                    rows[count], columns[count] = i, j
                    count += 1
                other = links[other, 0]
    return diagonal, values, rows[:count], columns[:count], entries[:count], is_sound


@summing_kernel
def _residuals(
    workspace: DenseWorkspace, x: Precision, lengths: Doubles, rows: tuple[int, int]
) -> Doubles:
    """Set the lengths of these rows of W̃. Return their part of R's squared column lengths."""
    misfits = np.zeros(len(lengths))
    for c in range(len(workspace.convergence)):
        first, stop = workspace.bounds[c], workspace.bounds[c + 1]
        if stop <= rows[0] or rows[1] <= first:
            continue
        component = component_of(workspace, c)
        residual = np.empty(component.width)
        sums = misfits[first:stop]
        for i in range(max(rows[0] - first, 0), min(rows[1] - first, component.n)):
            row, diagonal = component.w[i], x.diagonal[first + i]
            length = 0.0
            for k in range(component.width):
                entry = np.float64(value_of(row[k]))
                residual[k] = diagonal * entry
                length += entry * entry
            lengths[first + i] = math.sqrt(length)
            residual[i] -= 1.0
            own = slice(component.starts[i], component.starts[i] + component.counts[i])
            combine(component.w, component.members[own], x.values[own], residual, residual)
            for k in range(component.n):
                sums[k] += residual[k] * residual[k]
    return misfits


@kernel
def _doubts(
    workspace: DenseWorkspace,
    x: Precision,
    lengths: Doubles,
    misfits: Doubles,
    error_of_s: float,
    room: int,
    rows: tuple[int, int],
) -> tuple[Indices, Indices, Doubles]:
    found = np.empty((2, room), np.int32)
    count = 0
    words = np.zeros(len(lengths) // 8 + 1, np.uint64)  # to skip eight clear pairs at a time
    marks = words.view(np.uint8)
    for c in range(len(workspace.convergence)):
        first, stop = workspace.bounds[c], workspace.bounds[c + 1]
        if stop <= rows[0] or rows[1] <= first:
            continue
        component = component_of(workspace, c)
        own = misfits[first:stop]
        for i in range(max(rows[0] - first, 0), min(rows[1] - first, component.n)):
            s, w, length = component.s[i], component.w[i], lengths[first + i]
            factor, line = weights_of(component.weights, i)
            limit, weights = (1 - 4 * _EPSILON) * factor, component.weights[line]
            for j in range(i):
                error = length * own[j] + error_of_s * (1 + abs(s[j]))
                gap = abs(np.float64(s[j]) - value_of(w[j]))
                marks[j] = not gap + error <= limit * weights[j]
            for k in range(component.starts[i], component.starts[i] + component.counts[i]):
                if x.values[k] != 0:
                    marks[component.members[k]] = 0
            for word in range((i + 7) // 8):
                for j in range(8 * word, min(8 * word + 8, i) if words[word] else 0):
                    if marks[j] and count < room:
                        found[0, count], found[1, count] = first + j, first + i
                        count += 1
    return found[0, :count], found[1, :count], np.zeros(count)
