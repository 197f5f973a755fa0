"""The gradient of the barrier, -S, where S = P(X⁻¹) is the inverse on the embedding.

From the root down:  S_AN = S_AA B,  S_NN = D⁻¹ + Bᵀ S_AN. Each link supplies a strip S_RC of S_AA.
"""

from maxdet.chordal.panels import Links
from maxdet.chordal.tree import CliqueTree, blocks, extent
from maxdet.runtime import dense, team
from maxdet.runtime.fortran import matrix
from maxdet.runtime.jit import Array, lean_kernel

_LOOPED = 4  # panels this narrow are quicker without BLAS
_LOOPED_WORK = 1000  # and so are strips of fewer multiplications


@lean_kernel
def projected_inverse(
    tree: CliqueTree, links: Links, factor: Array, s: Array, scratch: Array, board: Array
) -> bool:
    """A shift for `work_together`. Each S_NN gets both of its triangles."""
    spent = 0.0
    while spent < team.SHIFT:
        task = team.claim(board)
        if task < 0:
            return False
        panel = links.schedule[len(links.schedule) - 1 - task]
        own = s[tree.block_start[panel] : tree.block_start[panel + 1]]
        for k in range(len(own)):
            own[k] = 0.0
        # The nearest panel comes last, since another thread may still be at work on it.
        for link in range(links.starts[panel + 1] - 1, links.starts[panel] - 1, -1):
            if not team.wait_for(board, links.later[link]):
                return False
            spent += _add_strip(tree, links, link, factor, s, scratch)
        residual, b = blocks(tree, factor, panel)
        s_nn, s_an = blocks(tree, s, panel)
        dense.copy(residual, s_nn)
        dense.gemm(1.0, b.T, s_an, 1.0, s_nn)
        dense.mirror(s_nn)
        team.finish(board, panel)
    return True


@lean_kernel
def _add_strip(
    tree: CliqueTree, links: Links, link: int, factor: Array, s: Array, scratch: Array
) -> float:
    earlier, later, count = links.earlier[link], links.later[link], links.lengths[link]
    rows = links.rows[links.row_starts[link] : links.row_starts[link + 1]]
    width, height = extent(tree, earlier)
    size, own_height = extent(tree, later)
    start = tree.block_start[earlier]
    top = width + links.first[link]
    source = s[tree.block_start[later] :]
    is_looped = width <= _LOOPED or width * count * len(rows) < _LOOPED_WORK or count == 1
    if not is_looped and rows[len(rows) - 1] - rows[0] == len(rows) - 1:
        strip = matrix(source, 0, own_height, size)[rows[0] :, rows[0] :][: len(rows), :count]
    else:
        strip = matrix(scratch, 0, len(rows), count)
        for j in range(count):
            column = source[rows[j] * own_height :]
            gathered = scratch[0 if is_looped else j * len(rows) :]
            for i in range(len(rows)):
                gathered[i] = column[rows[i]]
            for k in range(width if is_looped else 0):
                at = start + k * height + top
                _add_column(gathered[: len(rows)], j, count, factor[at:], s[at:])
    if not is_looped:
        b, out = matrix(factor, start, height, width)[top:], matrix(s, start, height, width)[top:]
        dense.gemm(1.0, strip, b[:count], 1.0, out)
        if len(rows) > count:
            dense.gemm(1.0, strip[count:].T, b[count:], 1.0, out[:count])
    return (4.0 * width + 20) * count * len(rows)


@lean_kernel
def _add_column(column: Array, j: int, count: int, b: Array, out: Array) -> None:
    """Column j of a strip, and its mirror image, times one column of B."""
    entry = b[j]
    total = column[0] - column[0]  # zero, in the column's precision
    for i in range(count):
        out[i] += entry * column[i]
    below, b_below, out_below = column[count:], b[count:], out[count:]
    for i in range(len(below)):
        out_below[i] += entry * below[i]
        total += below[i] * b_below[i]
    out[j] += total
