"""The gradient of the barrier, -S, where S = P(X⁻¹) is the inverse on the embedding.

From the root down:  S_AN = S_AA B,  S_NN = D⁻¹ + Bᵀ S_AN.
"""

from maxdet.chordal.separator import gather
from maxdet.chordal.tree import CliqueTree, blocks
from maxdet.chordal.workspace import Workspace
from maxdet.runtime import dense
from maxdet.runtime.fortran import matrix
from maxdet.runtime.jit import Array, kernel


@kernel
def projected_inverse(tree: CliqueTree, factor: Array, s: Array, work: Workspace) -> None:
    """Fill the zeroed `s`. The blocks of `factor` change from [L; B] to [D⁻¹; B]."""
    for clique in range(len(tree.first) - 2, -1, -1):
        residual, b = blocks(tree, factor, clique)
        s_nn, s_an = blocks(tree, s, clique)
        a, n = b.shape
        s_aa = matrix(work.aa, 0, a, a)
        dense.invert_factored(residual)
        dense.add_lower(1.0, residual, s_nn)
        if a == 0:
            continue
        explained = matrix(work.nn, 0, n, n)
        gather(tree, s, clique, s_aa, work.rows)
        dense.gemm(1.0, s_aa, b, 0.0, s_an)
        dense.lower_gemm(1.0, b.T, s_an, 0.0, explained)
        dense.add_lower(1.0, explained, s_nn)
