"""The barrier f(X) = -log det X, by a left-looking Cholesky factorisation on every thread.

A panel takes L_R L_Cᵀ from its block for each incoming link, and is then [D; -B D] with D = L Lᵀ.
The block keeps the Cholesky factor, and `factor` gets the regression form [D⁻¹; B].
"""

import math

from maxdet.chordal.panels import Links
from maxdet.chordal.tree import CliqueTree, blocks, extent
from maxdet.runtime import dense, team
from maxdet.runtime.fortran import matrix
from maxdet.runtime.jit import Array, lean_kernel

_LOOPED = 3  # panels this narrow are quicker without BLAS
_LOOPED_WORK = 300  # and so are updates of fewer multiplications


@lean_kernel
def cholesky(
    tree: CliqueTree,
    links: Links,
    values: Array,
    factor: Array,
    logdets: Array,
    scratch: Array,
    board: Array,
) -> bool:
    """A shift for `work_together`, which halts if X is not positive definite."""
    spent = 0.0
    while spent < team.SHIFT:
        task = team.claim(board)
        if task < 0:
            return False
        panel = links.schedule[task]
        for k in range(links.incoming_starts[panel], links.incoming_starts[panel + 1]):
            if not team.wait_for(board, links.earlier[links.incoming[k]]):
                return False
            spent += _take_update(tree, links, links.incoming[k], values, scratch)
        lower, border = blocks(tree, values, panel)
        logdets[panel] = dense.factor(lower)
        if not math.isfinite(logdets[panel]):
            team.halt(board)
            return False
        dense.divide_by_lower(border, lower, True)
        team.finish(board, panel)
        start, stop = tree.block_start[panel], tree.block_start[panel + 1]
        source, target = values[start:stop], factor[start:stop]
        for k in range(len(source)):
            target[k] = -source[k]
        residual, b = blocks(tree, factor, panel)
        dense.divide_by_lower(b, lower, False)
        dense.copy(lower, residual)
        dense.invert_factored(residual)
    return True


@lean_kernel
def _take_update(tree: CliqueTree, links: Links, link: int, values: Array, scratch: Array) -> float:
    earlier, later, count = links.earlier[link], links.later[link], links.lengths[link]
    rows = links.rows[links.row_starts[link] : links.row_starts[link + 1]]
    width, height = extent(tree, earlier)
    size, own_height = extent(tree, later)
    top = width + links.first[link]
    target = values[tree.block_start[later] :]
    if width <= _LOOPED or width * count * len(rows) < _LOOPED_WORK:
        for k in range(width):
            source = values[tree.block_start[earlier] + k * height + top :]
            for j in range(count):
                column = target[rows[j] * own_height :]
                entry = source[j]
                at, below = rows[j:], source[j:]
                for i in range(len(at)):
                    column[at[i]] -= entry * below[i]
        return 20.0 * width * count * len(rows)
    border = matrix(values, tree.block_start[earlier], height, width)[top:]
    if rows[len(rows) - 1] - rows[0] == len(rows) - 1:
        block = matrix(target, 0, own_height, size)[rows[0] :, rows[0] :]
        dense.gemm(-1.0, border, border[:count].T, 1.0, block[: len(rows), :count])
    else:
        dense.gemm(1.0, border, border[:count].T, 0.0, matrix(scratch, 0, len(rows), count))
        for j in range(count):
            column = target[rows[j] * own_height :]
            at, update = rows[j:], scratch[j * len(rows) + j :]
            for i in range(len(at)):
                column[at[i]] -= update[i]
    return (2.0 * width + 20) * count * len(rows)
