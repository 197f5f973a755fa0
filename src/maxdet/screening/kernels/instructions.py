"""The innermost loops of the 8-bit product, in LLVM IR.

Each adds the product of ROWS signed variables and a few groups of unsigned ones to int32 sums.
Where the CPU lacks an instruction it is spelled out in plain arithmetic, so that every loop can be
tested, slowly, on every machine.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

from llvmlite import binding, ir
from numba import types
from numba.core import cgutils

from maxdet.runtime import simd
from maxdet.runtime.jit import intrinsic
from maxdet.screening.kernels.quantize import GROUP, RUN
from maxdet.screening.kernels.vectors import broadcast

ROWS = 6
_I8, _I16, _I32, _I64 = map(ir.IntType, (8, 16, 32, 64))


class _Emitter:
    """Vector operations on words, for a block of sums that is ROWS by `vectors` x `lanes`."""

    def __init__(self, context: Any, builder: Any, lanes: int, vectors: int, feature: str) -> None:
        self.builder, self.lanes, self.vectors = builder, lanes, vectors
        self.words = ir.VectorType(_I32, lanes)
        self.native = f"+{feature}" in context.codegen().magic_tuple()[2].split(",")

    def at(self, pointer: Any, *terms: tuple[Any, int], plus: int = 0) -> Any:
        """pointer + Σ value * factor + plus, in words."""
        for value, factor in terms:
            pointer = self.builder.gep(pointer, [self.builder.mul(value, _I64(factor))])
        return self.builder.gep(pointer, [_I64(plus)])

    def load(self, pointer: Any) -> Any:
        return self.builder.load(self.builder.bitcast(pointer, self.words.as_pointer()), align=4)

    def add_to(self, pointer: Any, value: Any) -> None:
        slot = self.builder.bitcast(pointer, self.words.as_pointer())
        self.builder.store(self.builder.add(self.load(pointer), value), slot, align=4)

    def broadcast(self, pointer: Any) -> Any:
        return broadcast(self.builder, self.builder.load(pointer), self.lanes)

    def split(self, value: Any, kind: Any) -> Any:
        return self.builder.bitcast(value, ir.VectorType(kind, self.lanes * 32 // kind.width))

    def call(self, name: str, result: Any, *operands: Any) -> Any:
        prototype = ir.FunctionType(result, [operand.type for operand in operands])
        routine = cgutils.get_or_insert_function(self.builder.module, prototype, name)
        return self.builder.call(routine, operands)

    def add_neighbours(self, value: Any) -> Any:
        kind = ir.VectorType(_I32, value.type.count // 2)
        halves = (kind(list(range(first, value.type.count, 2))) for first in (0, 1))
        return self.builder.add(*(self.builder.shuffle_vector(value, value, k) for k in halves))

    def paired_products(self, unsigned: Any, signed: Any) -> Any:
        """The products of the bytes, added in twos, as 32-bit integers."""
        wide = ir.VectorType(_I32, 4 * self.lanes)
        unsigned = self.builder.zext(self.split(unsigned, _I8), wide)
        signed = self.builder.sext(self.split(signed, _I8), wide)
        return self.add_neighbours(self.builder.mul(unsigned, signed))

    def vpdpbusd(self, sums: Any, unsigned: Any, signed: Any) -> Any:
        if not self.native:
            return self.builder.add(
                sums, self.add_neighbours(self.paired_products(unsigned, signed))
            )
        kind = _I8 if binding.llvm_version_info[0] >= 22 else _I32
        name = f"llvm.x86.avx512.vpdpbusd.{32 * self.lanes}"
        return self.call(
            name, self.words, sums, self.split(unsigned, kind), self.split(signed, kind)
        )

    def vpmaddubsw(self, unsigned: Any, signed: Any) -> Any:
        halves = ir.VectorType(_I16, 2 * self.lanes)
        if not self.native:  # it would saturate, but `quantize` rules that out
            return self.builder.trunc(self.paired_products(unsigned, signed), halves)
        operands = self.split(unsigned, _I8), self.split(signed, _I8)
        return self.call("llvm.x86.avx2.pmadd.ub.sw", halves, *operands)

    def widen(self, halves: Any) -> Any:
        if not self.native:
            return self.add_neighbours(
                self.builder.sext(halves, ir.VectorType(_I32, 2 * self.lanes))
            )
        return self.call("llvm.x86.avx2.pmadd.wd", self.words, halves, halves.type([1] * 16))

    def accumulate(
        self,
        start: list[Any],
        steps: Any,
        signed: Any,
        unsigned: list[Any],
        add: Callable[..., Any],
    ) -> list[Any]:
        """Fold `add` over `steps` words of each variable. Sums are listed row by row."""
        builder = self.builder
        slots = [cgutils.alloca_once_value(builder, value) for value in start]
        with cgutils.for_range(builder, steps) as loop:
            columns = [self.load(self.at(pointer, (loop.index, GROUP))) for pointer in unsigned]
            for row in range(ROWS):
                word = self.broadcast(self.at(signed, (loop.index, ROWS), plus=row))
                for slot, column in zip(slots[row * self.vectors :], columns, strict=False):
                    builder.store(add(builder.load(slot), column, word), slot)
        return [builder.load(slot) for slot in slots]


def _sum_in_32_bits(
    emit: _Emitter, runs: Any, signed: Any, _: Any, unsigned: Any, out: Any
) -> None:
    steps = emit.builder.mul(runs, _I64(RUN // 4))
    sums = emit.accumulate([emit.words(None)] * len(out), steps, signed, unsigned, emit.vpdpbusd)
    for pointer, value in zip(out, sums, strict=True):
        emit.add_to(pointer, value)


def _sum_in_16_bits(
    emit: _Emitter, runs: Any, signed: Any, offsets: Any, unsigned: Any, out: Any
) -> None:
    # Sums start from -128 Σ b and may wrap on the way: only their final value has to fit.
    def add(sums: Any, column: Any, word: Any) -> Any:
        return emit.builder.add(sums, emit.vpmaddubsw(column, word))

    steps = RUN // 4
    with cgutils.for_range(emit.builder, runs) as run:
        rows = [emit.broadcast(emit.at(offsets, (run.index, ROWS), plus=k)) for k in range(ROWS)]
        start = [emit.split(row, _I16) for row in rows for _ in unsigned]
        columns = [emit.at(pointer, (run.index, steps * GROUP)) for pointer in unsigned]
        words = emit.at(signed, (run.index, steps * ROWS))
        sums = emit.accumulate(start, _I64(steps), words, columns, add)
        for pointer, value in zip(out, sums, strict=True):
            emit.add_to(pointer, emit.widen(value))


class Avx512Vnni(NamedTuple):
    """An instruction set is a type, so that a kernel is compiled only for the one it is given."""

    groups: int = 4  # of unsigned variables in a block
    runs: int = 16  # so many of those groups' runs fill 16 or 32 kB of the L1 cache


class AvxVnni(NamedTuple):
    groups: int = 1
    runs: int = 32


class Avx2(NamedTuple):
    groups: int = 1
    runs: int = 32


InstructionSet = Avx512Vnni | AvxVnni | Avx2
# The lanes of a vector, the vectors in a row of a block, LLVM's name for the set, and the loop.
_LOOPS = {
    Avx512Vnni: (16, 4, "avx512vnni", _sum_in_32_bits),
    AvxVnni: (8, 2, "avxvnni", _sum_in_32_bits),
    Avx2: (8, 2, "avx2", _sum_in_16_bits),
}


@intrinsic
def add_block_product(
    typing: Any, instructions: Any, signed: Any, offsets: Any, unsigned: Any, sums: Any, runs: Any
) -> Any:
    lanes, vectors, feature, loop = _LOOPS[instructions.instance_class]

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        emit = _Emitter(context, builder, lanes, vectors, feature)
        arrays = simd.arrays_of(context, builder, signature, arguments, 1, 2, 3, 4)
        group_stride, row_stride = (
            builder.ashr(builder.extract_value(array.strides, 0), _I64(2)) for array in arrays[2:]
        )
        firsts = range(0, lanes * vectors, lanes)
        columns = [
            emit.at(arrays[2].data, (group_stride, k // GROUP), plus=k % GROUP) for k in firsts
        ]
        out = [
            emit.at(arrays[3].data, (row_stride, i), plus=k) for i in range(ROWS) for k in firsts
        ]
        loop(emit, arguments[5], arrays[0].data, arrays[1].data, columns, out)

    return types.void(instructions, signed, offsets, unsigned, sums, types.intp), generate
