"""Each variable's mean and variance, in one pass."""

import numpy as np

from maxdet.problem.loading import count_rows, load
from maxdet.problem.types import Values
from maxdet.problem.validation import Names, check_finite, dense, label
from maxdet.runtime.errors import InputError
from maxdet.runtime.jit import Array, summing_kernel
from maxdet.runtime.threads import spans, thread_map

_DEPTH, _WIDTH = 128, 384  # a block that stays in the L2 cache
_NARROW = 32  # variables; NumPy is slow along shorter rows
_VARIANCE_RANGE = 1e150  # the solvers multiply variances together, and invert them
WAYS_FORWARD = (
    'missing="drop" leaves out the rows with a NaN, and missing="pairwise" correlates each pair '
    "over the rows that have both. Or fill in what is missing"
)


def checked_moments(data: Values, assume_centered: bool, names: Names) -> tuple[Array, Array]:
    """The `moments`. Refuses what no covariance can be made from."""
    mean, variance = moments(data, assume_centered)
    _check(data, variance, assume_centered, names)
    return mean, variance


def moments(data: Values, assume_centered: bool, rows: Array | None = None) -> tuple[Array, Array]:
    """The means, and the mean squares about them: exactly zero for a constant."""
    count, n = count_rows(data, rows), data.shape[1]
    top = 0 if rows is None else int(rows[0])
    with np.errstate(over="ignore"):
        first = dense(data[top : top + 1])[0].astype(np.float64)
    depth = _DEPTH * max(1, _WIDTH // n)

    def measure(span: tuple[int, int]) -> Array:
        # Working from the first sample keeps the digits of data with a huge mean.
        variables = np.arange(*span, dtype=np.uint32)
        totals, buffer = np.zeros((2, len(variables))), np.empty((len(variables), depth))
        for start, stop in spans(count, depth):
            load(data, start, variables, first[slice(*span)], buffer, rows=rows)
            _merge(buffer, start, stop - start, totals[0], totals[1])
        return totals

    offset, squares = np.hstack(list(thread_map(measure, spans(n, _WIDTH), work=count * n)))
    with np.errstate(all="ignore"):
        mean = np.zeros(n) if assume_centered else first + offset
        variance = squares / count + np.square((mean - first) - offset)
    return mean, variance


def extremes(data: Values) -> tuple[Array, Array]:
    """Each variable's least and greatest value; NaN if it has one."""
    if not isinstance(data, np.ndarray):
        return data.min(axis=0).toarray().ravel(), data.max(axis=0).toarray().ravel()

    def measure(span: tuple[int, int]) -> tuple[Array, Array]:
        block = data[slice(*span)]
        if block.shape[1] < _NARROW:
            block = np.asfortranarray(block)
        return block.min(axis=0), block.max(axis=0)

    n = data.shape[1]
    by_column = abs(data.strides[0]) < abs(data.strides[1])
    depth = len(data) if by_column else max(_DEPTH * _WIDTH * 4 // n, _DEPTH)
    low, high = np.full(n, np.inf), np.full(n, -np.inf)
    for least, greatest in thread_map(measure, spans(len(data), depth), work=data.size):
        low, high = np.minimum(low, least), np.maximum(high, greatest)
    return low, high


@summing_kernel
def _merge(block: Array, seen: int, count: int, mean: Array, squares: Array) -> None:
    """The pairwise update of Chan, Golub and LeVeque (1979)."""
    for v in range(len(block)):
        row = block[v]
        total = spread = 0.0
        for k in range(count):
            total += row[k]
        centre = total / count
        for k in range(count):
            spread += (row[k] - centre) ** 2
        change = centre - mean[v]
        mean[v] += change * (count / (seen + count))
        squares[v] += spread + change**2 * (seen * count / (seen + count))


def _check(data: Values, variance: Array, assume_centered: bool, names: Names) -> None:
    bad = np.flatnonzero(~((variance > 1 / _VARIANCE_RANGE) & (variance < _VARIANCE_RANGE)))
    if not bad.size:
        return
    if not np.isfinite(variance).all():
        check_finite(data, "The data", names, WAYS_FORWARD)
    column, name = dense(data[:, bad[:1]])[:, 0], label(bad[0], names)
    if (column == (0 if assume_centered else column[0])).all():
        more = int((variance == 0).sum()) - 1
        others = f" (and {more:,} more)" if more > 0 else ""
        raise InputError(f"Column {name}{others} is constant, so it has no precision: drop it.")
    size = "small" if variance[bad[0]] < 1 else "large"
    raise InputError(f"The variance of column {name} is too {size} for float64: rescale it.")
