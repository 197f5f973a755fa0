"""The Hessian of the barrier, ∇²f(X)[Y] = P(X⁻¹ Y X⁻¹).

It undoes `conjugate_hessian`, in that module's symbols. A pass up the tree peels each clique's T
and P off Y; a pass down builds the result from K = S_AA P D⁻¹ and Eᵀ (result) E = D⁻¹ T D⁻¹.
"""

from maxdet.chordal.separator import gather, scatter
from maxdet.chordal.tree import CliqueTree, blocks
from maxdet.chordal.workspace import Workspace
from maxdet.runtime import dense
from maxdet.runtime.fortran import matrix
from maxdet.runtime.jit import Array, kernel


@kernel
def hessian(
    tree: CliqueTree, factor: Array, s: Array, y: Array, out: Array, work: Workspace
) -> None:
    """Fill the zeroed `out`, using `y` up. `factor` and `s` come from `projected_inverse`."""
    for clique in range(len(tree.first) - 1):
        b = blocks(tree, factor, clique)[1]
        y_nn, p = blocks(tree, y, clique)
        square = matrix(work.aa, 0, len(b), len(b))
        dense.mirror(y_nn)
        dense.lower_gemm(1.0, p, b.T, 0.0, square)
        dense.gemm(1.0, b, y_nn, 1.0, p)
        dense.lower_gemm(1.0, b, p.T, 1.0, square)
        scatter(tree, square, clique, y, work.rows)

    for clique in range(len(tree.first) - 2, -1, -1):
        residual, b = blocks(tree, factor, clique)
        t, p = blocks(tree, y, clique)
        out_nn, out_an = blocks(tree, out, clique)
        a, n = b.shape
        square, scaled = matrix(work.aa, 0, a, a), matrix(work.an, 0, a, n)
        half = matrix(work.nn, 0, n, n)
        dense.gemm(1.0, t, residual, 0.0, half)
        dense.lower_gemm(1.0, residual, half, 0.0, t)
        gather(tree, s, clique, square, work.rows)
        dense.gemm(1.0, p, residual, 0.0, scaled)
        dense.gemm(1.0, square, scaled, 0.0, out_an)
        dense.lower_gemm(1.0, b.T, out_an, 1.0, t)
        gather(tree, out, clique, square, work.rows)
        dense.gemm(1.0, square, b, 1.0, out_an)
        dense.lower_gemm(1.0, out_an.T, b, 1.0, t)
        dense.add_lower(1.0, t, out_nn)
