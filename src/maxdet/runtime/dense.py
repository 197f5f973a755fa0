"""Dense algebra on column-major views: plain loops when tiny, BLAS and LAPACK otherwise."""

import math

import numpy as np

from maxdet.runtime.fortran import matrix, xgemm, xpotrf, xpotri, xtrsm
from maxdet.runtime.jit import Array, kernel, lean_kernel

_LOWER, _LEFT, _RIGHT, _PLAIN, _TRANSPOSED = b"LLRNT"
_TINY_WORK = 128  # multiply-adds that cost about as much as one BLAS call
_TINY_ORDER = 10  # the same for LAPACK, whose calls cost more
_SMALL_ORDER = 96  # up to here LAPACK inverts by vectors, at a fraction of the speed of products
_CACHE_BLOCK, _PANEL = 32, 8


@lean_kernel
def _leading(a: Array) -> int:
    """The leading dimension of a view, or of the view that it transposes."""
    if a.strides[0] == a.itemsize:
        return max(a.strides[1] // a.itemsize, a.shape[0], 1)
    return max(a.strides[0] // a.itemsize, a.shape[1], 1)


@lean_kernel
def gemm(alpha: float, a: Array, b: Array, beta: float, c: Array) -> None:
    """C = alpha A B + beta C. A and B may be transposed views."""
    rows, columns = c.shape
    depth = a.shape[1]
    if rows * columns * depth <= _TINY_WORK:
        for j in range(columns):
            for i in range(rows):
                total = 0.0
                for k in range(depth):
                    total += a[i, k] * b[k, j]
                c[i, j] = alpha * total + (beta * c[i, j] if beta else 0.0)
        return
    form_a = _PLAIN if a.strides[0] == a.itemsize else _TRANSPOSED
    form_b = _PLAIN if b.strides[0] == b.itemsize else _TRANSPOSED
    lda, ldb, ldc = _leading(a), _leading(b), _leading(c)
    xgemm((form_a, form_b, rows, columns, depth, alpha, a, lda, b, ldb, beta, c, ldc))


@kernel
def lower_gemm(alpha: float, a: Array, b: Array, beta: float, c: Array) -> None:
    """`gemm` for the lower triangle of C. The rest of C is left undefined."""
    order = c.shape[0]
    width = max(128, order // 12)
    for start in range(0, order, width):
        stop = start + width
        gemm(alpha, a[start:], b[:, start:stop], beta, c[start:, start:stop])


@lean_kernel
def copy(source: Array, target: Array) -> None:
    for j in range(source.shape[1]):
        for i in range(source.shape[0]):
            target[i, j] = source[i, j]


@kernel
def add(alpha: float, source: Array, target: Array) -> None:
    for j in range(source.shape[1]):
        for i in range(source.shape[0]):
            target[i, j] += alpha * source[i, j]


@kernel
def add_lower(alpha: float, source: Array, target: Array) -> None:
    """Add alpha times the lower triangle of `source` to that of `target`."""
    for j in range(source.shape[1]):
        added, column = source[j:, j], target[j:, j]
        for i in range(len(added)):
            column[i] += alpha * added[i]


@lean_kernel
def mirror(a: Array) -> None:
    """Copy the lower triangle over the upper."""
    order = a.shape[0]
    for start in range(0, order, _CACHE_BLOCK):
        for j in range(start, order):
            row, column = a[j, start : min(start + _CACHE_BLOCK, j)], a[start:, j]
            for i in range(len(row)):
                column[i] = row[i]


@lean_kernel
def factor(a: Array) -> float:
    """Overwrite the lower triangle with its Cholesky factor. Return log det A, or NaN if none."""
    order = a.shape[0]
    if order > _TINY_ORDER:
        if xpotrf((_LOWER, order, a, _leading(a), 0)) != 0:
            return math.nan
    else:
        for j in range(order):
            for i in range(j, order):
                total = a[i, j]
                for k in range(j):
                    total -= a[i, k] * a[j, k]
                if i == j and not total > 0.0:
                    return math.nan
                a[i, j] = math.sqrt(total) if i == j else total / a[j, j]
    logdet = 0.0
    for j in range(order):
        logdet += 2.0 * math.log(np.float64(a[j, j]))
    return logdet


@kernel
def solve_lower(lower: Array, b: Array, transposed: bool) -> None:
    """Overwrite B with L⁻¹ B, or with L⁻ᵀ B."""
    order, columns = b.shape
    if order * order * columns > 4 * _TINY_WORK:
        form = _TRANSPOSED if transposed else _PLAIN
        lda, ldb = _leading(lower), _leading(b)
        xtrsm((_LEFT, _LOWER, form, _PLAIN, order, columns, 1.0, lower, lda, b, ldb))
        return
    for j in range(columns):
        for step in range(order):
            i = order - 1 - step if transposed else step
            total = b[i, j]
            for k in range(step):
                if transposed:
                    total -= lower[i + 1 + k, i] * b[i + 1 + k, j]
                else:
                    total -= lower[i, k] * b[k, j]
            b[i, j] = total / lower[i, i]


@lean_kernel
def divide_by_lower(b: Array, lower: Array, transposed: bool) -> None:
    """Overwrite B with B L⁻¹, or with B L⁻ᵀ."""
    rows, order = b.shape
    if order == 1 or order * order * rows <= 4 * _TINY_WORK:
        for step in range(order):
            j = step if transposed else order - 1 - step
            for k in range(step):
                other = k if transposed else j + 1 + k
                entry = lower[j, other] if transposed else lower[other, j]
                for i in range(rows):
                    b[i, j] -= entry * b[i, other]
            for i in range(rows):
                b[i, j] /= lower[j, j]
        return
    form, lda, ldb = _TRANSPOSED if transposed else _PLAIN, _leading(lower), _leading(b)
    xtrsm((_RIGHT, _LOWER, form, _PLAIN, rows, order, 1.0, lower, lda, b, ldb))


@kernel
def invert_factored(a: Array) -> None:
    """Overwrite a Cholesky factor L with the whole of (L Lᵀ)⁻¹."""
    order = a.shape[0]
    if order > _SMALL_ORDER:
        xpotri((_LOWER, order, a, _leading(a), 0))
    elif order > _TINY_ORDER:
        _invert_by_products(a, np.zeros(order * (order + _PANEL), a.dtype))
    else:
        _invert_tiny_lower(a)
        for j in range(order):
            for i in range(j, order):
                total = 0.0
                for k in range(i, order):
                    total += a[k, i] * a[k, j]
                a[i, j] = total
    mirror(a)


@kernel
def _invert_tiny_lower(a: Array) -> None:
    order = a.shape[0]
    for j in range(order):
        a[j, j] = 1.0 / a[j, j]
        for i in range(j + 1, order):
            total = 0.0
            for k in range(j, i):
                total -= a[i, k] * a[k, j]
            a[i, j] = total / a[i, i]


@kernel
def _invert_by_products(a: Array, zeros: Array) -> None:
    """Form L⁻¹ from its last columns to its first, then L⁻ᵀ L⁻¹."""
    order = a.shape[0]
    inverse = matrix(zeros, 0, order, order)
    for start in range((order - 1) // _PANEL * _PANEL, -1, -_PANEL):
        stop = min(start + _PANEL, order)
        own, below = a[start:stop, start:stop], matrix(zeros, order**2, order - stop, stop - start)
        _invert_tiny_lower(own)
        add_lower(1.0, own, inverse[start:stop, start:stop])
        gemm(1.0, inverse[stop:, stop:], a[stop:, start:stop], 0.0, below)
        gemm(-1.0, below, inverse[start:stop, start:stop], 0.0, inverse[stop:, start:stop])
    gemm(1.0, inverse.T, inverse, 0.0, a)
