"""Pieces of LLVM IR from which the vector primitives of kernels are built."""

from typing import Any

from llvmlite import ir

I32 = ir.IntType(32)
I64 = ir.IntType(64)


def arrays_of(context: Any, builder: Any, signature: Any, arguments: Any, *which: int) -> list[Any]:
    """These arguments, as structures with `data`, `shape`, `strides` and `nitems`."""
    return [context.make_array(signature.args[k])(context, builder, arguments[k]) for k in which]


def vector_at(builder: Any, array: Any, offset: Any, lanes: int) -> Any:
    """The address of so many entries of an array, from `offset` on."""
    vector = ir.VectorType(array.data.type.pointee, lanes)
    return builder.bitcast(builder.gep(array.data, [offset]), vector.as_pointer())


def load(builder: Any, address: Any) -> Any:
    """A vector need not be aligned to its own length."""
    return builder.load(address, align=4)


def add_product(builder: Any, factor: Any, vector: Any, address: Any) -> None:
    """Add factor * vector to what lies at the address. `factor` is a number or a vector."""
    if factor.type != vector.type:
        first = builder.insert_element(vector.type(None), factor, I32(0))
        factor = builder.shuffle_vector(first, first, ir.VectorType(I32, vector.type.count)(None))
    term = builder.fmul(factor, vector, flags=["contract"])
    builder.store(builder.fadd(load(builder, address), term, flags=["contract"]), address, align=4)


def sum_of_lanes(builder: Any, vector: Any) -> Any:
    """By halves, which is the same order on every CPU."""
    while half := vector.type.count // 2:
        masks = [ir.VectorType(I32, half)(list(range(k, k + half))) for k in (0, half)]
        vector = builder.fadd(*(builder.shuffle_vector(vector, vector, mask) for mask in masks))
    return builder.extract_element(vector, I32(0))
