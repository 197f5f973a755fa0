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
from maxdet.runtime.jit import Array, kernel, summing_kernel
from maxdet.runtime.threads import spans, thread_count, thread_map
from maxdet.solvers.exact.ascent.column import combine, explained
from maxdet.solvers.exact.ascent.squares import Squares, square_of, weights_of

_EPSILON = float(np.finfo(float).eps)
_TASK = 5e8  # multiply-adds


class Precision(NamedTuple):
    diagonal: Array
    edges: Pairs
    values: Array  # beside the regressions' members; zero where the two ends disagree


def precision_of(squares: Squares) -> Precision | None:
    diagonal, values, *edges, is_sound = _symmetrised(squares)
    return Precision(diagonal, Pairs(*edges), values) if is_sound else None


def doubtful_pairs(squares: Squares, x: Precision, error_of_s: float) -> Pairs | None:
    """All that are no edges and may violate. None if they are too many to be worth listing."""
    n, widest = int(squares.bounds[-1]), int(squares.strides.max())
    work = float(n + 2 * x.edges.size) * widest
    pieces = spans(n, -(-n // max(2 * thread_count(), int(work / _TASK))))
    lengths, misfits = np.empty(n), np.zeros(n)
    for part in thread_map(partial(_residuals, squares, x, lengths), pieces, work / 4):
        misfits += part
    # Rounding in R's own sums, by Higham's bound for inner products.
    terms = int(squares.regressions.counts.max()) + 3
    largest = x.diagonal.max() + terms * np.abs(x.edges.values).max(initial=0.0)
    misfits = np.sqrt(misfits) + terms * _EPSILON * largest * lengths.max() * math.sqrt(widest)
    if not (whole := math.sqrt(np.square(misfits).sum())) < 0.5:
        return None
    lengths *= 1.001 / (1 - whole)
    room = 100 + n + x.edges.size // 4
    scan = partial(_doubts, squares, x, lengths, misfits, error_of_s, room)
    found = Pairs.join([Pairs(*part) for part in thread_map(scan, pieces, n * widest)])
    return found if found.size < room else None


@kernel
def _symmetrised(squares: Squares) -> tuple[Array, Array, Array, Array, Array, bool]:
    """X_ij is the mean of what the two regressions make of it, if they agree on its sign."""
    (starts, counts, members, slopes), n = squares.regressions, squares.bounds[-1]
    diagonal, values, is_sound = np.empty(n), np.empty(len(slopes)), True
    # Each variable heads a chain of the later variables' places at which it is a member.
    heads, links = np.full(n, -1), np.empty((len(slopes), 2), np.int64)
    places, room, count = np.full(n, -1), counts[:n].sum() // 2, 0
    rows, columns, entries = np.empty(room, np.int32), np.empty(room, np.int32), np.empty(room)
    for c in range(len(squares.pace) - 1, -1, -1):
        w, first = square_of(squares, c).w, squares.bounds[c]
        for i in range(squares.bounds[c + 1] - 1, first - 1, -1):
            start, stop = starts[i], starts[i] + counts[i]
            diagonal[i] = 1 / (1 - explained(members[start:stop], slopes[start:], w[i - first]))
            is_sound &= 0 < diagonal[i] < math.inf
            for k in range(start, stop):
                j, values[k] = first + members[k], 0.0
                places[j] = k
                if j < i:
                    links[k, 0], links[k, 1], heads[j] = heads[j], i, k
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
def _residuals(squares: Squares, x: Precision, lengths: Array, rows: tuple[int, int]) -> Array:
    """Set the lengths of these rows of W̃. Return their part of R's squared column lengths."""
    misfits = np.zeros(len(lengths))
    for c in range(len(squares.pace)):
        first, stop = squares.bounds[c], squares.bounds[c + 1]
        if stop <= rows[0] or rows[1] <= first:
            continue
        square = square_of(squares, c)
        residual, sums = np.empty(square.width), misfits[first:stop]
        for i in range(max(rows[0] - first, 0), min(rows[1] - first, square.n)):
            row, length, diagonal = square.w[i], 0.0, x.diagonal[first + i]
            for k in range(square.width):
                entry = np.float64(row[k])
                residual[k] = diagonal * entry
                length += entry * entry
            lengths[first + i] = math.sqrt(length)
            residual[i] -= 1.0
            own = slice(square.starts[i], square.starts[i] + square.counts[i])
            combine(square.w, square.members[own], x.values[own], residual, residual)
            for k in range(square.n):
                sums[k] += residual[k] * residual[k]
    return misfits


@kernel
def _doubts(
    squares: Squares,
    x: Precision,
    lengths: Array,
    misfits: Array,
    error_of_s: float,
    room: int,
    rows: tuple[int, int],
) -> tuple[Array, Array, Array]:
    found, count = np.empty((2, room), np.int32), 0
    marks = np.zeros(len(lengths) + 8, np.uint8)
    words, shrinkage = (
        marks[: len(marks) // 8 * 8].view(np.uint64),
        1 - 4 * np.finfo(squares.w.dtype).eps,
    )
    for c in range(len(squares.pace)):
        first, stop = squares.bounds[c], squares.bounds[c + 1]
        if stop <= rows[0] or rows[1] <= first:
            continue
        square, own = square_of(squares, c), misfits[first:stop]
        for i in range(max(rows[0] - first, 0), min(rows[1] - first, square.n)):
            s, w, length = square.s[i], square.w[i], lengths[first + i]
            factor, line = weights_of(square.weights, i)
            limit, weights = shrinkage * np.float64(factor), square.weights[line]
            for j in range(i):
                error = length * own[j] + error_of_s * (1 + abs(s[j]))
                marks[j] = not abs(np.float64(s[j]) - w[j]) + error <= limit * weights[j]
            for k in range(square.starts[i], square.starts[i] + square.counts[i]):
                marks[square.members[k]] &= x.values[k] == 0
            for word in range((i + 7) // 8):
                for j in range(8 * word, min(8 * word + 8, i) if words[word] else 0):
                    if marks[j] and count < room:
                        found[0, count], found[1, count] = first + j, first + i
                        count += 1
    return found[0, :count], found[1, :count], np.zeros(count)
