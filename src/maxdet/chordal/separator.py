"""Moving a clique's separator block M_AA between the layout and a dense matrix.

M_AA lies in the blocks of the clique's ancestors. Reading it there directly, rather than handing
frontal matrices along the tree, means that a tiny clique under a huge one costs little.
"""

from maxdet.chordal.tree import CliqueTree, block_row, column_start, separator
from maxdet.runtime.dense import mirror
from maxdet.runtime.jit import Array, kernel


@kernel
def _column(tree: CliqueTree, nodes: Array, j: int, values: Array, rows: Array) -> Array:
    """The block column of nodes[j], in which nodes[j:] lie at rows[j:]. Call for j = 0, 1, ..."""
    ancestor = tree.owner[nodes[j]]
    if j == 0 or ancestor != tree.owner[nodes[j - 1]]:
        row = -1
        for i in range(j, len(nodes)):
            row = block_row(tree, ancestor, nodes[i], row + 1)
            rows[i] = row
    return values[column_start(tree, nodes[j]) :]


@kernel
def gather(tree: CliqueTree, values: Array, clique: int, dense: Array, rows: Array) -> None:
    """Set both triangles of `dense` to M_AA. `rows` is unsigned workspace."""
    nodes = separator(tree, clique)
    for j in range(len(nodes)):
        source, target, at = _column(tree, nodes, j, values, rows), dense[j:, j], rows[j:]
        for i in range(len(target)):
            target[i] = source[at[i]]
    mirror(dense)


@kernel
def scatter(tree: CliqueTree, dense: Array, clique: int, values: Array, rows: Array) -> None:
    """Add the lower triangle of `dense` to M_AA."""
    nodes = separator(tree, clique)
    for j in range(len(nodes)):
        target, source, at = _column(tree, nodes, j, values, rows), dense[j:, j], rows[j:]
        for i in range(len(source)):
            target[at[i]] += source[i]
