"""The loops in which a sweep spends its time, written out in vectors."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from maxdet.runtime.jit import intrinsic

CHUNK = 32  # rows are padded to a multiple of this many entries
TILE = 8
_AHEAD = 3 * CHUNK
_I32, _I64 = ir.IntType(32), ir.IntType(64)


def _data(context: Any, builder: Any, kind: Any, array: Any) -> Any:
    return context.make_array(kind)(context, builder, array).data


def _vector_at(builder: Any, data: Any, offset: Any, count: int) -> Any:
    vector = ir.VectorType(data.type.pointee, count)
    return builder.bitcast(builder.gep(data, [offset]), vector.as_pointer())


def _prefetch(builder: Any, address: Any) -> None:
    pointer = ir.IntType(8).as_pointer()
    prototype = ir.FunctionType(ir.VoidType(), [pointer, _I32, _I32, _I32])
    hint = cgutils.get_or_insert_function(builder.module, prototype, "llvm.prefetch.p0")
    builder.call(hint, [builder.bitcast(address, pointer), _I32(0), _I32(3), _I32(1)])


def _accumulate(builder: Any, factor: Any, line: Any, target: Any) -> None:
    first = builder.insert_element(line.type(None), factor, _I32(0))
    factors = builder.shuffle_vector(first, first, ir.VectorType(_I32, line.type.count)(None))
    term = builder.fmul(factors, line, flags=["contract"])
    total = builder.fadd(builder.load(target, align=4), term, flags=["contract"])
    builder.store(total, target, align=4)


@intrinsic
def add_scaled(typing: Any, factor: Any, a: Any, start: Any, b: Any, count: Any) -> Any:
    """b[:count] += factor * a[start:][:count], where count is a multiple of TILE."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        source, target = (_data(context, builder, signature.args[k], arguments[k]) for k in (1, 3))
        with cgutils.for_range_slice(builder, _I64(0), arguments[4], _I64(TILE)) as (k, _):
            line = _vector_at(builder, source, builder.add(arguments[2], k), TILE)
            own = _vector_at(builder, target, k, TILE)
            _accumulate(builder, arguments[0], builder.load(line, align=4), own)

    return types.void(a.dtype, a, types.intp, b, types.intp), generate


@intrinsic
def add_rows(
    typing: Any, table: Any, rows: Any, slopes: Any, first: Any, stop: Any, start: Any, out: Any
) -> Any:
    """out = start + Σ slopes[m] table[rows[m]] for m in range(first, stop), in `out`'s type."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        entries, index, factors, source, target = (
            _data(context, builder, signature.args[k], arguments[k]) for k in (0, 1, 2, 5, 6)
        )
        stride = builder.extract_value(
            context.make_array(table)(context, builder, arguments[0]).shape, 1
        )
        length = context.make_array(out)(context, builder, arguments[6]).nitems
        vector = ir.VectorType(target.type.pointee, CHUNK)
        total = cgutils.alloca_once(builder, vector)
        with cgutils.for_range_slice(builder, _I64(0), length, _I64(CHUNK)) as (k, _):
            builder.store(builder.load(_vector_at(builder, source, k, CHUNK), align=4), total)
            with cgutils.for_range_slice(builder, arguments[3], arguments[4], _I64(1)) as (m, _):
                row = builder.zext(builder.load(builder.gep(index, [m])), _I64)
                offset = builder.add(builder.mul(row, stride), k)
                for ahead in range(_AHEAD, _AHEAD + CHUNK, 64 * 8 // table.dtype.bitwidth):
                    _prefetch(builder, builder.gep(entries, [builder.add(offset, _I64(ahead))]))
                line = builder.load(_vector_at(builder, entries, offset, CHUNK), align=4)
                line = line if line.type == vector else builder.fpext(line, vector)
                _accumulate(builder, builder.load(builder.gep(factors, [m])), line, total)
            builder.store(builder.load(total), _vector_at(builder, target, k, CHUNK), align=4)

    assert slopes.dtype == start.dtype == out.dtype
    return types.void(table, rows, slopes, types.intp, types.intp, start, out), generate


def _transposed(builder: Any, data: Any, offset: Any, stride: Any) -> list[Any]:
    """The columns of the tile that begins at `offset`."""
    places = (builder.add(offset, builder.mul(stride, _I64(k))) for k in range(TILE))
    rows = [builder.load(_vector_at(builder, data, place, TILE), align=4) for place in places]
    for span in (1, 2, 4):  # swap the off-diagonal squares of this size
        kept = [k + (TILE - span) * bool(k & span) for k in range(TILE)]
        masks = [ir.VectorType(_I32, TILE)([k + shift for k in kept]) for shift in (0, span)]
        rows = [
            builder.shuffle_vector(rows[k & ~span], rows[k | span], masks[bool(k & span)])
            for k in range(TILE)
        ]
    return rows


def _tile_mirror(tiles: int, streams: bool) -> Any:
    def mirror_tiles(typing: Any, table: Any, stride: Any, row: Any, column: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
            data, (step, i, j) = _data(context, builder, table, arguments[0]), arguments[1:]
            firsts = [builder.add(i, _I64(TILE * t)) for t in range(tiles)]
            columns = [
                _transposed(builder, data, builder.add(builder.mul(first, step), j), step)
                for first in firsts
            ]
            for k in range(TILE):
                line = builder.mul(builder.add(j, _I64(k)), step)
                for first, own in zip(firsts, columns, strict=True):
                    target = _vector_at(builder, data, builder.add(line, first), TILE)
                    store = builder.store(own[k], target, align=32 if streams else 4)
                    if streams:
                        store.set_metadata("nontemporal", builder.module.add_metadata([_I32(1)]))

        return types.void(table, types.intp, types.intp, types.intp), generate

    return intrinsic(mirror_tiles)


# Each copies the tile at (row, column), or two tiles one above the other, across the diagonal.
# `stream_tiles` writes whole cache lines past the caches, and must be followed by `fence`.
mirror_tile, mirror_tiles, stream_tiles = (
    _tile_mirror(*form) for form in ((1, False), (2, False), (2, True))
)


@intrinsic
def fence(typing: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.fence("seq_cst")

    return types.void(), generate
