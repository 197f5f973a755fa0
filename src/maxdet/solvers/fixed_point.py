"""Entries of W as 32-bit integers: the memory of float32, and about thirty times its accuracy.

W's entries lie between -1 and 1, so the bits of an exponent are wasted on them. Kernels read and
write a table of any type through `value_of` and `as_entry`, which leave floats as they are.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils

from maxdet.runtime.jit import intrinsic
from maxdet.solvers.arrays import Doubles, Floats

FIXED = np.int32
UNIT = 2.0**-30  # which leaves room for entries up to 2
_EPSILON = 4 * UNIT  # floats with this epsilon would round typical entries as finely


def epsilon_of(dtype: Any) -> float:
    return _EPSILON if dtype == FIXED else float(np.finfo(dtype).eps)


def values_of(entries: Floats, out: Doubles | None = None) -> Doubles:
    return np.multiply(entries, UNIT if entries.dtype == FIXED else 1.0, out=out, dtype=np.float64)


@intrinsic
def value_of(typing: Any, entry: Any) -> Any:
    is_fixed = isinstance(entry, types.Integer)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        if not is_fixed:
            return arguments[0]
        return builder.fmul(builder.sitofp(arguments[0], ir.DoubleType()), ir.DoubleType()(UNIT))

    return (types.float64 if is_fixed else entry)(entry), generate


@intrinsic
def as_entry(typing: Any, value: Any, table: Any) -> Any:
    """The entry of the table's type that is nearest to the value."""
    is_fixed = isinstance(table.dtype, types.Integer)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        if not is_fixed:
            return arguments[0]
        double = ir.DoubleType()
        prototype = ir.FunctionType(double, [double])
        nearest = cgutils.get_or_insert_function(builder.module, prototype, "llvm.rint.f64")
        units = builder.call(nearest, [builder.fmul(arguments[0], double(1 / UNIT))])
        return builder.fptosi(units, ir.IntType(32))

    return table.dtype(types.float64 if is_fixed else table.dtype, table), generate
