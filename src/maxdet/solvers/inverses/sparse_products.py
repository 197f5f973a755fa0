"""The product A D Aᵀ of sparse matrices, on the pattern of D."""

from functools import partial

import numpy as np

from maxdet.runtime.jit import kernel, summing_kernel
from maxdet.runtime.threads import spans, thread_count, thread_map
from maxdet.solvers.arrays import Doubles, Indices
from maxdet.solvers.conjugate_gradients import Operator
from maxdet.solvers.pattern.pattern import Pattern, Rows

_INDIRECTION = 4  # a sparse multiply-add costs as much as so many dense ones
_CLEARED_AT_ONCE = 8  # entries of a dense vector, in the time of one sparse entry


def congruence_work(a: Rows, support: Pattern) -> float:
    """Multiply-adds per product, if A is about symmetric."""
    return 2.0 * float((np.diff(a.starts) * np.diff(support.by_rows.starts)).sum())


def congruence(a: Rows, support: Pattern) -> Operator:
    """D ↦ A D Aᵀ."""
    work = _INDIRECTION * congruence_work(a, support)
    pieces = spans(support.n, -(-support.n // thread_count()))

    def multiply(d: Doubles) -> Doubles:
        out = np.empty(len(d))
        rows = partial(_congruence_rows, a, support.matrix(d), support.by_rows.values, out)
        list(thread_map(rows, pieces, work))
        return out

    return multiply


@kernel
def _add_row(matrix: Rows, i: int, factor: float, out: Doubles) -> None:
    for k in range(np.uint64(matrix.starts[i]), np.uint64(matrix.starts[i + 1])):
        out[matrix.columns[k]] += factor * matrix.values[k]


@kernel
def _clear_row(matrix: Rows, i: int, out: Doubles) -> None:
    for k in range(np.uint64(matrix.starts[i]), np.uint64(matrix.starts[i + 1])):
        out[matrix.columns[k]] = 0.0


@summing_kernel
def row_dot(matrix: Rows, i: int, vector: Doubles) -> float:
    total = 0.0
    for k in range(np.uint64(matrix.starts[i]), np.uint64(matrix.starts[i + 1])):
        total += matrix.values[k] * vector[matrix.columns[k]]
    return total


@kernel
def add_product(a: Rows, i: int, b: Rows, factor: float, out: Doubles) -> int:
    """Add factor times row i of A B to a dense vector. Return the multiply-adds spent."""
    work = 0
    for k in range(a.starts[i], a.starts[i + 1]):
        _add_row(b, a.columns[k], factor * a.values[k], out)
        work += b.starts[a.columns[k] + 1] - b.starts[a.columns[k]]
    return work


@kernel
def clear_product(a: Rows, i: int, b: Rows, work: int, out: Doubles) -> None:
    if _CLEARED_AT_ONCE * work > len(out):
        out[:] = 0.0
        return
    for k in range(a.starts[i], a.starts[i + 1]):
        _clear_row(b, a.columns[k], out)


@kernel
def _congruence_rows(
    a: Rows, d: Rows, places: Indices, out: Doubles, span: tuple[int, int]
) -> None:
    row = np.zeros(len(a.starts) - 1)
    for i in range(span[0], span[1]):
        work = add_product(a, i, d, 1.0, row)
        for k in range(d.starts[i], d.starts[i + 1]):
            if is_own(i, d.columns[k]):
                out[places[k]] = row_dot(a, d.columns[k], row)
        clear_product(a, i, d, work, row)


@kernel
def is_own(i: int, j: int) -> bool:
    """Whether row i computes the pair (i, j). Parity shares the pairs evenly among the rows."""
    return i == j or (i < j) == ((i + j) % 2 == 0)
