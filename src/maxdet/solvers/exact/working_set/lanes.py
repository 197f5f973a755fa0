"""Rows of RANK float32 numbers as single vectors. Tables are C-ordered, and rows go by number."""

from typing import Any

from llvmlite import ir
from numba import types

from maxdet.runtime.jit import intrinsic

RANK = 16  # one cache line
_I32 = ir.IntType(32)
_VECTOR = ir.VectorType(ir.FloatType(), RANK)
_FUSED = ["contract"]


def _data(context: Any, builder: Any, signature: Any, arguments: Any, k: int) -> Any:
    return context.make_array(signature.args[k])(context, builder, arguments[k]).data


def _row(builder: Any, table: Any, index: Any) -> Any:
    return builder.gep(builder.bitcast(table, _VECTOR.as_pointer()), [index])


def _plus_scaled(builder: Any, total: Any, factor: Any, row: Any) -> Any:
    first = builder.insert_element(_VECTOR(None), factor, _I32(0))
    factors = builder.shuffle_vector(first, first, ir.VectorType(_I32, RANK)(None))
    term = builder.fmul(factors, builder.load(row, align=4), flags=_FUSED)
    return builder.fadd(total, term, flags=_FUSED)


@intrinsic
def dot_rows(typing: Any, a: Any, i: Any, b: Any, j: Any) -> Any:
    """a[i] · b[j]."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        tables = (_data(context, builder, signature, arguments, k) for k in (0, 2))
        rows = map(_row, [builder] * 2, tables, arguments[1::2])
        total = builder.fmul(*(builder.load(row, align=4) for row in rows))
        while (half := total.type.count // 2) > 0:
            lanes = (ir.VectorType(_I32, half)(list(range(k, k + half))) for k in (0, half))
            total = builder.fadd(*(builder.shuffle_vector(total, total, own) for own in lanes))
        return builder.extract_element(total, _I32(0))

    return types.float32(a, types.intp, b, types.intp), generate


@intrinsic
def add_row(typing: Any, factor: Any, a: Any, i: Any, b: Any, j: Any) -> Any:
    """b[j] += factor * a[i]."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        source, target = (
            _row(builder, _data(context, builder, signature, arguments, k), arguments[k + 1])
            for k in (1, 3)
        )
        total = _plus_scaled(builder, builder.load(target, align=4), arguments[0], source)
        builder.store(total, target, align=4)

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
