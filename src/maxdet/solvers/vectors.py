"""The innermost loops, written out in vectors. The compiler's own are made for long arrays.

A *run* is a whole number of vectors of LANES entries. A *table* is a C-ordered matrix.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from maxdet.runtime.jit import intrinsic
from maxdet.runtime.simd import I32, I64, add_product, arrays_of, load, sum_of_lanes, vector_at
from maxdet.solvers.fixed_point import UNIT

LANES = 8
CHUNK = 32  # the rows of a wide table are padded to a multiple of this
_AHEAD = 3 * CHUNK  # entries that are fetched before they are needed
_LINE_BITS = 512


def _row(builder: Any, table: Any, index: Any, width: int) -> Any:
    return vector_at(builder, table, builder.mul(index, I64(width)), width)


def _piece(builder: Any, array: Any, start: Any, k: Any) -> Any:
    return builder.gep(vector_at(builder, array, start, LANES), [k])


@intrinsic
def prefetch(typing: Any, a: Any, i: Any) -> Any:
    """Start to fetch the i-th entry, for reads in an order that no CPU foresees."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        (array,) = arrays_of(context, builder, signature, arguments, 0)
        _prefetch(builder, builder.gep(array.data, [arguments[1]]))

    return types.void(a, types.intp), generate


@intrinsic
def dot_runs(typing: Any, a: Any, i: Any, b: Any, j: Any, count: Any) -> Any:
    """a[i:] · b[j:], over `count` vectors."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        left, right = arrays_of(context, builder, signature, arguments, 0, 2)
        sums = cgutils.alloca_once_value(builder, ir.VectorType(ir.FloatType(), LANES)(None))
        with cgutils.for_range(builder, arguments[4]) as loop:
            first = load(builder, _piece(builder, left, arguments[1], loop.index))
            second = load(builder, _piece(builder, right, arguments[3], loop.index))
            add_product(builder, first, second, sums)
        return sum_of_lanes(builder, builder.load(sums))

    return types.float32(a, types.intp, b, types.intp, types.intp), generate


@intrinsic
def add_run(typing: Any, factor: Any, a: Any, i: Any, b: Any, j: Any, count: Any) -> Any:
    """b[j:] += factor * a[i:], over `count` vectors."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        source, target = arrays_of(context, builder, signature, arguments, 1, 3)
        with cgutils.for_range(builder, arguments[5]) as loop:
            term = load(builder, _piece(builder, source, arguments[2], loop.index))
            sums = _piece(builder, target, arguments[4], loop.index)
            add_product(builder, arguments[0], term, sums)

    return types.void(a.dtype, a, types.intp, b, types.intp, types.intp), generate


@intrinsic
def add_rows(
    typing: Any, table: Any, rows: Any, slopes: Any, first: Any, stop: Any, start: Any, out: Any
) -> Any:
    """out = start + Σ slopes[m] table[rows[m]] for m in range(first, stop), in `out`'s type."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        entries, index, factors, source, target = arrays_of(
            context, builder, signature, arguments, 0, 1, 2, 5, 6
        )
        stride = builder.extract_value(entries.shape, 1)
        vector = ir.VectorType(target.data.type.pointee, CHUNK)
        total = cgutils.alloca_once(builder, vector)
        with cgutils.for_range_slice(builder, I64(0), target.nitems, I64(CHUNK)) as (k, _):
            builder.store(load(builder, vector_at(builder, source, k, CHUNK)), total)
            with cgutils.for_range_slice(builder, arguments[3], arguments[4], I64(1)) as (m, _):
                row = builder.zext(builder.load(builder.gep(index.data, [m])), I64)
                offset = builder.add(builder.mul(row, stride), k)
                for ahead in range(_AHEAD, _AHEAD + CHUNK, _LINE_BITS // table.dtype.bitwidth):
                    _prefetch(builder, builder.gep(entries.data, [builder.add(offset, I64(ahead))]))
                line = load(builder, vector_at(builder, entries, offset, CHUNK))
                factor = builder.load(builder.gep(factors.data, [m]))
                if isinstance(table.dtype, types.Integer):
                    line = builder.sitofp(line, vector)
                    factor = builder.fmul(factor, factor.type(UNIT))
                elif line.type != vector:
                    line = builder.fpext(line, vector)
                add_product(builder, factor, line, total)
            builder.store(builder.load(total), vector_at(builder, target, k, CHUNK), align=4)

    assert slopes.dtype == start.dtype == out.dtype
    return types.void(table, rows, slopes, types.intp, types.intp, start, out), generate


@intrinsic
def combine_panel(typing: Any, panel: Any, rows: Any, base: Any, weights: Any, out: Any) -> Any:
    """out = Σ weights[k] panel[rows[k] - base], for a table one CHUNK wide and a strided `out`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        table, index, factors, target = arrays_of(
            context, builder, signature, arguments, 0, 1, 3, 4
        )
        vector = ir.VectorType(table.data.type.pointee, CHUNK)
        total = cgutils.alloca_once_value(builder, vector(None))
        with cgutils.for_range(builder, index.nitems) as loop:
            row = builder.zext(builder.load(builder.gep(index.data, [loop.index])), I64)
            line = load(builder, _row(builder, table, builder.sub(row, arguments[2]), CHUNK))
            add_product(builder, builder.load(builder.gep(factors.data, [loop.index])), line, total)
        stride = builder.extract_value(target.strides, 0)
        for lane in range(CHUNK):
            slot = cgutils.pointer_add(builder, target.data, builder.mul(stride, I64(lane)))
            builder.store(builder.extract_element(builder.load(total), I32(lane)), slot)

    return types.void(panel, rows, types.intp, weights, out), generate


def _prefetch(builder: Any, address: Any) -> None:
    pointer = ir.IntType(8).as_pointer()
    prototype = ir.FunctionType(ir.VoidType(), [pointer, I32, I32, I32])
    hint = cgutils.get_or_insert_function(builder.module, prototype, "llvm.prefetch.p0")
    builder.call(hint, [builder.bitcast(address, pointer), I32(0), I32(3), I32(1)])
