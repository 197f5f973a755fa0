"""Solving with X = T D Tᵀ, where T is unit lower triangular with the blocks -B."""

from maxdet.chordal.tree import CliqueTree, blocks, separator
from maxdet.runtime import dense
from maxdet.runtime.fortran import matrix
from maxdet.runtime.jit import Array, kernel


@kernel
def solve(tree: CliqueTree, factor: Array, sides: Array, scratch: Array) -> None:
    """Overwrite `sides`, nodes by right-hand sides, with X⁻¹ times it.

    `factor` comes from `projected_inverse`. `scratch` has a row for each node of any clique.
    """
    count, flat, spare = sides.shape[1], sides.reshape(-1), scratch.reshape(-1)
    for clique in range(len(tree.first) - 1):
        residual, b = blocks(tree, factor, clique)
        a, n = b.shape
        own = matrix(flat, tree.first[clique] * count, count, n)
        if _is_zero(flat[tree.first[clique] * count : tree.first[clique + 1] * count]):
            continue
        dense.gemm(1.0, own, b.T, 0.0, matrix(spare, 0, count, a))
        for k, node in enumerate(separator(tree, clique)):
            source, target = scratch[k], sides[node]
            for c in range(count):
                target[c] += source[c]
        dense.gemm(1.0, own, residual, 0.0, matrix(spare, 0, count, n))
        dense.copy(matrix(spare, 0, count, n), own)
    for clique in range(len(tree.first) - 2, -1, -1):
        b = blocks(tree, factor, clique)[1]
        a, n = b.shape
        for k, node in enumerate(separator(tree, clique)):
            source, target = sides[node], scratch[k]
            for c in range(count):
                target[c] = source[c]
        own = matrix(flat, tree.first[clique] * count, count, n)
        dense.gemm(1.0, matrix(spare, 0, count, a), b, 1.0, own)


@kernel
def _is_zero(values: Array) -> bool:
    for value in values:  # noqa: SIM110  (Numba has no generator expressions)
        if value:
            return False
    return True
