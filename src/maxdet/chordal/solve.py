"""Solving with X = T D Tᵀ, where T is unit lower triangular with the blocks -B.

`sides` has a row for each node and a column for each right-hand side. `scratch` has as many
columns, and a row for each node of any one block.
"""

from maxdet.chordal.tree import CliqueTree, blocks, extent
from maxdet.runtime import dense
from maxdet.runtime.fortran import matrix
from maxdet.runtime.jit import Array, lean_kernel

_LOOPED = 3  # panels this narrow are quicker without BLAS


@lean_kernel
def solve_up(
    tree: CliqueTree, factor: Array, sides: Array, scratch: Array, panels: Array, end: int
) -> None:
    """Apply these panels' part of D⁻¹ T⁻¹, leaving the nodes from `end` on as they are."""
    count = sides.shape[1]
    for panel in panels:
        first, (n, height) = tree.first[panel], extent(tree, panel)
        own, (residual, b) = matrix(sides, first * count, count, n), blocks(tree, factor, panel)
        nodes = tree.separators[tree.separator_start[panel] : tree.separator_start[panel + 1]]
        a = height - n
        while a and nodes[a - 1] >= end:
            a -= 1
        if n <= _LOOPED:
            for j in range(n):
                for k in range(a):
                    _add(b[k, j], sides[first + j], sides[nodes[k]])
        elif a:
            dense.gemm(1.0, own, b[:a].T, 0.0, matrix(scratch, 0, count, a))
            for k in range(a):
                _add(1.0, scratch[k], sides[nodes[k]])
        for j in range(n):
            _set(1.0, sides[first + j], scratch[j])
        if n == 1:
            _set(residual[0, 0], scratch[0], sides[first])
        else:
            dense.gemm(1.0, matrix(scratch, 0, count, n), residual, 0.0, own)


@lean_kernel
def solve_down(
    tree: CliqueTree, factor: Array, sides: Array, scratch: Array, panels: Array
) -> None:
    """Apply these panels' part of T⁻ᵀ, the last first."""
    count = sides.shape[1]
    for step in range(len(panels)):
        panel = panels[len(panels) - 1 - step]
        first, (n, height) = tree.first[panel], extent(tree, panel)
        nodes = tree.separators[tree.separator_start[panel] : tree.separator_start[panel + 1]]
        a, b = height - n, blocks(tree, factor, panel)[1]
        if n <= _LOOPED or a <= 1:
            for j in range(n):
                weights = factor[tree.block_start[panel] + j * height + n :]
                _add_rows(weights, nodes, sides, sides[first + j])
            continue
        if nodes[a - 1] - nodes[0] == a - 1:
            gathered = matrix(sides, nodes[0] * count, count, a)
        else:
            gathered = matrix(scratch, 0, count, a)
            for k in range(a):
                _set(1.0, sides[nodes[k]], scratch[k])
        dense.gemm(1.0, gathered, b, 1.0, matrix(sides, first * count, count, n))


@lean_kernel
def _set(factor: float, source: Array, target: Array) -> None:
    own = target.dtype.type(factor)
    for c in range(len(target)):
        target[c] = own * source[c]


@lean_kernel
def _add(factor: float, source: Array, target: Array) -> None:
    own = target.dtype.type(factor)
    for c in range(len(target)):
        target[c] += own * source[c]


@lean_kernel
def _add_rows(weights: Array, nodes: Array, sides: Array, target: Array) -> None:
    for k in range(0, len(nodes) - 3, 4):
        p, q, r, t = sides[nodes[k]], sides[nodes[k + 1]], sides[nodes[k + 2]], sides[nodes[k + 3]]
        u, v, w, x = weights[k], weights[k + 1], weights[k + 2], weights[k + 3]
        for c in range(len(target)):
            target[c] += u * p[c] + v * q[c] + w * r[c] + x * t[c]
    for k in range(len(nodes) - len(nodes) % 4, len(nodes)):
        _add(weights[k], sides[nodes[k]], target)
