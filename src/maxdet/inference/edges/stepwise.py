"""The kernels that regress each variable on neighbours that forward selection finds.

A regression works on its candidates and, last, its target. Their covariance given the neighbours
so far is C - Σ_m signs[m] factor[m] factor[m]ᵀ. A neighbour that enters adds a row of Cholesky's
factor, and one that leaves adds a row with the sign -1.
"""

import numpy as np

from maxdet.runtime.jit import Array, kernel, summing_kernel

COLLINEAR = 1e-6  # of a variance: float32 vectors say nothing of a smaller remainder
RETRACED_STEPS = 8  # the latest, and weakest; retracing all would cost the cube of their number
_SPARE_ROWS = 32

# The vectors and the members among them; the factor, its signs and the place of each row's
# neighbour; rows of C that were computed, and their places.
State = tuple[Array, Array, Array, Array, Array, Array, Array]


@kernel
def regress_some(
    vectors: Array,
    first: int,
    last: int,
    starts: Array,
    candidates: Array,
    entry_levels: Array,
    residuals: Array,
    unexplained: Array,
    weights: Array,
    correlations: Array,
    n_given: Array,
) -> None:
    """Fill the last five for the variables from `first` to `last`.

    `starts` and `candidates` are a CSR pattern, and the last three run along `candidates`. A
    neighbour joins k others if its squared partial correlation passes `entry_levels[k]`.
    """
    for target in range(first, last):
        own = slice(starts[target], starts[target + 1])
        members = np.append(candidates[own], target)
        unexplained[target] = _regress(
            vectors,
            members,
            entry_levels,
            residuals[target],
            weights[own],
            correlations[own],
            n_given[own],
        )


@kernel
def _regress(
    vectors: Array,
    members: Array,
    entry_levels: Array,
    residual: Array,
    weights: Array,
    correlations: Array,
    n_given: Array,
) -> float:
    """One variable's regression, and its partial correlation with each candidate."""
    width = len(members)
    most = min(len(entry_levels), width - 1)
    levels = entry_levels[:most]
    factor = np.empty((most + 2, width))
    signs = np.ones(most + 2)
    order = np.empty(most + 2, np.int64)
    kept_rows = np.empty((min(most + _SPARE_ROWS, width), width))
    state = (vectors, members, factor, signs, order, kept_rows, np.full(len(kept_rows), -1))
    covariances = np.empty(width)  # with the target
    variances = np.ones(width)
    _products(vectors, members, members[-1], covariances)
    size = _select(state, levels, covariances, variances, 0, 0, -1)
    unexplained = float(variances[-1])
    neighbours = order[:size].copy()
    found = _weights(factor, neighbours)
    _subtract(vectors, members[-1], members[neighbours], found, residual)
    weights[:] = 0.0
    for place in range(width - 1):
        correlations[place] = _correlation(covariances, variances, place)
        n_given[place] = size

    # A neighbour is tested in a regression that was chosen without it. Those that entered after it
    # flatter it, and another may be able to take its place.
    depth = size
    for step in range(size - 1, -1, -1):
        place = neighbours[step]
        weights[place] = found[step]
        if size - step <= RETRACED_STEPS:
            depth = step
            covariances += factor[step] * factor[step, -1]
            variances += factor[step] * factor[step]
            without, left = covariances.copy(), variances.copy()
            n_given[place] = _select(state, levels, without, left, depth, depth, place)
        else:
            _release(factor, neighbours[:depth], step)
            signs[depth] = -1.0
            without = covariances + factor[depth] * factor[depth, -1]
            left = variances + factor[depth] * factor[depth]
            n_given[place] = _select(state, levels, without, left, depth + 1, depth - 1, place)
        correlations[place] = _correlation(without, left, place)
    return unexplained


@kernel
def _select(
    state: State,
    entry_levels: Array,
    covariances: Array,
    variances: Array,
    depth: int,
    size: int,
    barred: int,
) -> int:
    """Add neighbours to the `size` that `depth` rows of the factor hold. Returns their count."""
    vectors, members, factor, signs, order, kept_rows, kept_places = state
    while size < len(entry_levels) and variances[-1] > COLLINEAR:
        best = -1
        gain = entry_levels[size] * variances[-1]
        for place in range(len(members) - 1):
            is_free = variances[place] > COLLINEAR and place != barred
            if is_free and covariances[place] ** 2 > gain * variances[place]:
                best = place
                gain = covariances[place] ** 2 / variances[place]
        if best < 0:
            break
        row = factor[depth]
        _load_row(vectors, members, best, kept_rows, kept_places, row)
        for earlier in range(depth):
            weight = signs[earlier] * factor[earlier, best]
            for place in range(len(row)):
                row[place] -= weight * factor[earlier, place]
        scale = 1 / np.sqrt(variances[best])
        explained = covariances[best] * scale
        for place in range(len(row)):
            row[place] *= scale
            covariances[place] -= explained * row[place]
            variances[place] -= row[place] ** 2
        order[depth] = best
        depth += 1
        size += 1
    return size


@kernel
def _load_row(
    vectors: Array, members: Array, place: int, kept_rows: Array, kept_places: Array, out: Array
) -> None:
    """A row of C. It is kept, since the same neighbours enter again and again."""
    slot = 0
    while slot < len(kept_places) - 1 and kept_places[slot] != place and kept_places[slot] >= 0:
        slot += 1
    if kept_places[slot] != place:
        kept_places[slot] = place
        _products(vectors, members, members[place], kept_rows[slot])
    for column in range(len(out)):
        out[column] = kept_rows[slot, column]


@kernel
def _weights(factor: Array, neighbours: Array) -> Array:
    """The target's regression coefficients, by back substitution."""
    weights = np.empty(len(neighbours))
    for step in range(len(neighbours) - 1, -1, -1):
        total = factor[step, -1]
        for later in range(step + 1, len(neighbours)):
            total -= factor[step, neighbours[later]] * weights[later]
        weights[step] = total / factor[step, neighbours[step]]
    return weights


@kernel
def _release(factor: Array, neighbours: Array, step: int) -> None:
    """Write, below the rows of these neighbours, the row that takes one of them out again."""
    column = np.zeros(len(neighbours))  # of the inverse of their Cholesky factor
    row = factor[len(neighbours)]
    row[:] = 0.0
    norm = 0.0
    for later in range(step, len(neighbours)):
        total = 1.0 if later == step else 0.0
        for earlier in range(step, later):
            total -= factor[earlier, neighbours[later]] * column[earlier]
        column[later] = total / factor[later, neighbours[later]]
        norm += column[later] ** 2
        for place in range(len(row)):
            row[place] += column[later] * factor[later, place]
    row /= np.sqrt(norm)


@kernel
def _correlation(covariances: Array, variances: Array, place: int) -> float:
    if min(variances[place], variances[-1]) <= COLLINEAR:
        return 0.0
    return float(covariances[place] / np.sqrt(variances[place] * variances[-1]))


@summing_kernel
def _products(vectors: Array, members: Array, variable: int, out: Array) -> None:
    own = vectors[variable]
    for place in range(len(members)):
        other = vectors[members[place]]
        total = 0.0
        for k in range(len(own)):
            total += np.float64(own[k]) * np.float64(other[k])
        out[place] = 1.0 if members[place] == variable else total


@summing_kernel
def _subtract(vectors: Array, target: int, neighbours: Array, weights: Array, out: Array) -> None:
    """The target less its weighted neighbours, as a unit vector."""
    left = vectors[target].astype(np.float64)
    for step in range(len(neighbours)):
        other, weight = vectors[neighbours[step]], weights[step]
        for k in range(len(left)):
            left[k] -= weight * other[k]
    total = 0.0
    for k in range(len(left)):
        total += left[k] * left[k]
    scale = 1 / np.sqrt(total)
    for k in range(len(left)):
        out[k] = left[k] * scale
