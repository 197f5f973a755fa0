"""Operations on vectors of numbers, in LLVM IR."""

from typing import Any

from llvmlite import ir
from numba.core import cgutils

from maxdet.runtime import simd


def broadcast(builder: Any, value: Any, lanes: int) -> Any:
    first = builder.insert_element(ir.VectorType(value.type, lanes)(None), value, simd.I32(0))
    return builder.shuffle_vector(first, first, ir.VectorType(simd.I32, lanes)(None))


def elementwise(builder: Any, name: str, vector: Any) -> Any:
    """One of LLVM's functions of a number, such as "fabs"."""
    prototype = ir.FunctionType(vector.type, [vector.type])
    typed_name = f"llvm.{name}.v{vector.type.count}{vector.type.element.intrinsic_name}"
    routine = cgutils.get_or_insert_function(builder.module, prototype, typed_name)
    return builder.call(routine, [vector])
