"""Short float32 vectors. The compiler's own loops are made for long ones, and would crawl here.

They are rows of RANK numbers in C-ordered tables, or runs whose lengths are multiples of LANES.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from maxdet.runtime.jit import intrinsic

RANK = 16  # one cache line
LANES = 8
_I32 = ir.IntType(32)
_VECTOR, _PIECE = (ir.VectorType(ir.FloatType(), count) for count in (RANK, LANES))
_FUSED = ["contract"]


def _data(context: Any, builder: Any, signature: Any, arguments: Any, k: int) -> Any:
    return context.make_array(signature.args[k])(context, builder, arguments[k]).data


def _row(builder: Any, table: Any, index: Any) -> Any:
    return builder.gep(builder.bitcast(table, _VECTOR.as_pointer()), [index])


def _run(context: Any, builder: Any, signature: Any, arguments: Any, k: int) -> Any:
    """The array that is argument k, from the offset that follows it."""
    start = builder.gep(_data(context, builder, signature, arguments, k), [arguments[k + 1]])
    return builder.bitcast(start, _PIECE.as_pointer())


def _add_scaled(builder: Any, factor: Any, source: Any, target: Any) -> None:
    old, term = (builder.load(place, align=4) for place in (target, source))
    first = builder.insert_element(old.type(None), factor, _I32(0))
    factors = builder.shuffle_vector(first, first, ir.VectorType(_I32, old.type.count)(None))
    term = builder.fmul(factors, term, flags=_FUSED)
    builder.store(builder.fadd(old, term, flags=_FUSED), target, align=4)


def _sum_of_lanes(builder: Any, total: Any) -> Any:
    while (half := total.type.count // 2) > 0:
        lanes = (ir.VectorType(_I32, half)(list(range(k, k + half))) for k in (0, half))
        total = builder.fadd(*(builder.shuffle_vector(total, total, own) for own in lanes))
    return builder.extract_element(total, _I32(0))


@intrinsic
def dot_rows(typing: Any, a: Any, i: Any, b: Any, j: Any) -> Any:
    """a[i] · b[j]."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        tables = (_data(context, builder, signature, arguments, k) for k in (0, 2))
        rows = map(_row, [builder] * 2, tables, arguments[1::2])
        return _sum_of_lanes(builder, builder.fmul(*(builder.load(row, align=4) for row in rows)))

    return types.float32(a, types.intp, b, types.intp), generate


@intrinsic
def add_row(typing: Any, factor: Any, a: Any, i: Any, b: Any, j: Any) -> Any:
    """b[j] += factor * a[i]."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        source, target = (
            _row(builder, _data(context, builder, signature, arguments, k), arguments[k + 1])
            for k in (1, 3)
        )
        _add_scaled(builder, arguments[0], source, target)

    return types.void(types.float32, a, types.intp, b, types.intp), generate


@intrinsic
def multiply_rows(typing: Any, a: Any, i: Any, b: Any, j: Any, c: Any, k: Any) -> Any:
    """c[k] = a[i] * b[j], lane by lane."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        first, second, target = (
            _row(builder, _data(context, builder, signature, arguments, k), arguments[k + 1])
            for k in (0, 2, 4)
        )
        product = builder.fmul(builder.load(first, align=4), builder.load(second, align=4))
        builder.store(product, target, align=4)

    return types.void(a, types.intp, b, types.intp, c, types.intp), generate


@intrinsic
def short_dot(typing: Any, a: Any, i: Any, b: Any, j: Any, count: Any) -> Any:
    """a[i:] · b[j:], over count * LANES numbers."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        runs = [_run(context, builder, signature, arguments, k) for k in (0, 2)]
        sums = cgutils.alloca_once_value(builder, _PIECE(None))
        with cgutils.for_range(builder, arguments[4]) as loop:
            pieces = (builder.load(builder.gep(run, [loop.index]), align=4) for run in runs)
            term = builder.fmul(*pieces, flags=_FUSED)
            builder.store(builder.fadd(builder.load(sums), term, flags=_FUSED), sums)
        return _sum_of_lanes(builder, builder.load(sums))

    return types.float32(a, types.intp, b, types.intp, types.intp), generate


@intrinsic
def short_add(typing: Any, factor: Any, a: Any, i: Any, b: Any, j: Any, count: Any) -> Any:
    """b[j:] += factor * a[i:], over count * LANES numbers."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        runs = [_run(context, builder, signature, arguments, k) for k in (1, 3)]
        with cgutils.for_range(builder, arguments[5]) as loop:
            _add_scaled(builder, arguments[0], *(builder.gep(run, [loop.index]) for run in runs))

    return types.void(types.float32, a, types.intp, b, types.intp, types.intp), generate
