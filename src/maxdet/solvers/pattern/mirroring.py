"""Copying rows of a symmetric table to its columns, a square tile of LANES rows at a time."""

from typing import Any

from llvmlite import ir
from numba import types

from maxdet.runtime.jit import intrinsic, lean_kernel
from maxdet.runtime.simd import I32, I64, arrays_of, load, vector_at
from maxdet.solvers.arrays import Floats
from maxdet.solvers.vectors import LANES

HELD = 2 * LANES  # columns that are written together, since one alone would touch every row
_CACHED_BYTES = 12e6  # a larger table is written past the caches


def _transposed(builder: Any, table: Any, offset: Any, stride: Any) -> list[Any]:
    """The columns of the tile that begins at `offset`."""
    places = (builder.add(offset, builder.mul(stride, I64(k))) for k in range(LANES))
    rows = [load(builder, vector_at(builder, table, place, LANES)) for place in places]
    for span in (1, 2, 4):  # swap the off-diagonal squares of this size
        kept = [k + LANES - span if k & span else k for k in range(LANES)]
        upper, lower = (ir.VectorType(I32, LANES)([k + by for k in kept]) for by in (0, span))
        rows = [
            builder.shuffle_vector(rows[k & ~span], rows[k | span], lower if k & span else upper)
            for k in range(LANES)
        ]
    return rows


def _tile_mirror(tiles: int, streams: bool) -> Any:
    """What copies so many tiles, one above the other from (row, column), across the diagonal."""

    def mirror_tiles(typing: Any, table: Any, stride: Any, row: Any, column: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
            (entries,) = arrays_of(context, builder, signature, arguments, 0)
            step, i, j = arguments[1:]
            firsts = [builder.add(i, I64(LANES * t)) for t in range(tiles)]
            corners = [builder.add(builder.mul(first, step), j) for first in firsts]
            columns = [_transposed(builder, entries, corner, step) for corner in corners]
            for k in range(LANES):
                line = builder.mul(builder.add(j, I64(k)), step)
                for first, own in zip(firsts, columns, strict=True):
                    target = vector_at(builder, entries, builder.add(line, first), LANES)
                    store = builder.store(own[k], target, align=32 if streams else 4)
                    if streams:
                        store.set_metadata("nontemporal", builder.module.add_metadata([I32(1)]))

        return types.void(table, types.intp, types.intp, types.intp), generate

    return intrinsic(mirror_tiles)


mirror_tile = _tile_mirror(1, streams=False)
_mirror_held = _tile_mirror(HELD // LANES, streams=False)
_stream_held = _tile_mirror(HELD // LANES, streams=True)


@intrinsic
def _fence(typing: Any) -> Any:
    """Other threads see streamed stores only after this."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.fence("seq_cst")

    return types.void(), generate


@lean_kernel
def mirror(table: Floats, held: int, start: int, stop: int) -> None:
    """Copy the HELD rows from `held` on to the columns, between two multiples of HELD."""
    is_large = (stop - start) * table.shape[1] * table.itemsize > _CACHED_BYTES
    for column in range(start, stop, LANES):
        if held <= column < held + HELD:
            continue
        if is_large:
            _stream_held(table, table.shape[1], held, column)
        else:
            _mirror_held(table, table.shape[1], held, column)
    _fence()
