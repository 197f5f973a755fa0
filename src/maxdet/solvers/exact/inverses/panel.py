"""A sparse row times a narrow dense matrix, with the result held in registers."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from maxdet.runtime.jit import intrinsic

PANEL = 32
_I32, _I64 = ir.IntType(32), ir.IntType(64)


@intrinsic
def combine_rows(typing: Any, panel: Any, rows: Any, base: Any, weights: Any, out: Any) -> Any:
    """out = Σ weights[k] * panel[rows[k] - base], for a C-ordered panel with PANEL columns."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        table, index, weight, target = (
            context.make_array(signature.args[k])(context, builder, arguments[k])
            for k in (0, 1, 3, 4)
        )
        vector = ir.VectorType(context.get_value_type(panel.dtype), PANEL)
        lines = builder.bitcast(table.data, vector.as_pointer())
        total = cgutils.alloca_once_value(builder, vector(None))
        with cgutils.for_range(builder, index.nitems) as loop:
            row = builder.zext(builder.load(builder.gep(index.data, [loop.index])), _I64)
            line = builder.load(builder.gep(lines, [builder.sub(row, arguments[2])]), align=4)
            factor = builder.load(builder.gep(weight.data, [loop.index]))
            factor = builder.insert_element(vector(None), factor, _I32(0))
            factor = builder.shuffle_vector(factor, factor, ir.VectorType(_I32, PANEL)(None))
            term = builder.fmul(factor, line, flags=["contract"])
            builder.store(builder.fadd(builder.load(total), term, flags=["contract"]), total)
        stride, result = builder.extract_value(target.strides, 0), builder.load(total)
        for lane in range(PANEL):
            slot = cgutils.pointer_add(builder, target.data, builder.mul(stride, _I64(lane)))
            builder.store(builder.extract_element(result, _I32(lane)), slot)

    return types.void(panel, rows, types.intp, weights, out), generate
