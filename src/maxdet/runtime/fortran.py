"""Column-major views, and calls into SciPy's BLAS and LAPACK, from inside kernels.

Routines are bound by symbol name. Function pointers would make the kernels uncacheable.
"""

from typing import Any

from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.extending import get_cython_function_address

from maxdet.runtime.jit import intrinsic

_INT = ir.IntType(32)
_POINTER = ir.IntType(8).as_pointer()
_PREFIXES = {types.float32: "s", types.float64: "d"}


@intrinsic
def matrix(typing: Any, buffer: Any, offset: Any, rows: Any, columns: Any) -> Any:
    """View part of a flat buffer as a column-major matrix. The view does not own the buffer."""
    kind = types.Array(buffer.dtype, 2, "A")

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        source = context.make_array(buffer)(context, builder, arguments[0])
        view = context.make_array(kind)(context, builder)
        item = context.get_constant(types.intp, buffer.dtype.bitwidth // 8)
        context.populate_array(
            view,
            data=builder.gep(source.data, [arguments[1]]),
            shape=list(arguments[2:]),
            strides=[item, builder.mul(item, arguments[2])],
            itemsize=item,
            meminfo=None,
        )
        return view._getvalue()

    return kind(buffer, types.intp, types.intp, types.intp), generate


def _routine(library: str, name: str) -> Any:
    """An intrinsic that passes a tuple by reference and returns its last item (LAPACK's info).

    The arrays in the tuple decide between single and double precision.
    """
    for prefix in _PREFIXES.values():
        address = get_cython_function_address(f"scipy.linalg.{library}", prefix + name)
        binding.add_symbol(f"maxdet_{prefix}{name}", address)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        (real,) = {kind.dtype for kind in signature.args[0] if isinstance(kind, types.Array)}
        symbol, pointers = f"maxdet_{_PREFIXES[real]}{name}", []
        values = cgutils.unpack_tuple(builder, arguments[0])
        for kind, value in zip(signature.args[0], values, strict=True):
            if isinstance(kind, types.Array):
                slot = context.make_array(kind)(context, builder, value).data
            elif isinstance(kind, types.Integer):
                # A character is passed as its code: the low byte comes first.
                slot = cgutils.alloca_once_value(builder, builder.trunc(value, _INT))
            else:
                slot = cgutils.alloca_once_value(builder, context.cast(builder, value, kind, real))
            pointers.append(builder.bitcast(slot, _POINTER))
        prototype = ir.FunctionType(ir.VoidType(), [_POINTER] * len(pointers))
        builder.call(cgutils.get_or_insert_function(builder.module, prototype, symbol), pointers)
        return builder.load(slot)

    def call(typing: Any, arguments: Any) -> Any:
        return types.int32(types.unliteral(arguments)), generate

    return intrinsic(call)


xgemm = _routine("cython_blas", "gemm")
xtrsm = _routine("cython_blas", "trsm")
xpotrf = _routine("cython_lapack", "potrf")
xpotri = _routine("cython_lapack", "potri")
