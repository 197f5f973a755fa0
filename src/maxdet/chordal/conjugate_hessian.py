"""The Hessian of the conjugate barrier, ∇²f*(S)[Y]: minus the derivative of X along Y.

With (D, B) the regression form of X and E = [I; -B], each clique adds

    E T Eᵀ + [0; P] Eᵀ + E [0; P]ᵀ,   K = Y_AN - Y_AA B,   T = D (Eᵀ Y E) D,   P = S_AA⁻¹ K D.
"""

from maxdet.chordal.separator import gather, scatter
from maxdet.chordal.tree import CliqueTree, blocks
from maxdet.chordal.workspace import Workspace
from maxdet.runtime import dense
from maxdet.runtime.fortran import matrix
from maxdet.runtime.jit import Array, kernel


@kernel
def conjugate_hessian(
    tree: CliqueTree,
    regression: Array,
    inverses: Array,
    y: Array,
    out: Array,
    cliques: Array,
    work: Workspace,
) -> None:
    """Add these cliques' part of the product to `out`."""
    for clique in cliques:
        d, b = blocks(tree, regression, clique)
        y_nn, y_an = blocks(tree, y, clique)
        out_nn, out_an = blocks(tree, out, clique)
        a, n = b.shape
        square = matrix(work.aa, 0, a, a)
        k, kd = matrix(work.an, 0, a, n), matrix(work.an, a * n, a, n)
        t, td = matrix(work.nn, 0, n, n), matrix(work.nn, n * n, n, n)

        gather(tree, y, clique, square, work.rows)
        dense.copy(y_an, k)
        dense.gemm(-1.0, square, b, 1.0, k)
        dense.copy(y_nn, t)
        dense.lower_gemm(-1.0, y_an.T, b, 1.0, t)
        dense.lower_gemm(-1.0, b.T, k, 1.0, t)
        dense.mirror(t)
        dense.gemm(1.0, t, d, 0.0, td)
        dense.lower_gemm(1.0, d, td, 0.0, t)
        dense.add_lower(1.0, t, out_nn)
        if a == 0:
            continue

        dense.mirror(t)
        dense.gemm(1.0, k, d, 0.0, kd)
        p = k
        dense.gemm(1.0, matrix(inverses, tree.square_start[clique], a, a), kd, 0.0, p)
        dense.lower_gemm(-1.0, b, p.T, 0.0, square)
        dense.gemm(-1.0, b, t, 1.0, p)
        dense.add(1.0, p, out_an)
        dense.lower_gemm(-1.0, p, b.T, 1.0, square)
        scatter(tree, square, clique, out, work.rows)
