"""The conjugate barrier: f*(S) = log det X - n and its gradient -X, where P(X⁻¹) = S.

Under the covariance S, regress each supernode on its separator:

    B = S_AA⁻¹ S_AN,    D = (S_NN - S_ANᵀ B)⁻¹,    X = Σ [I; -B] D [I; -B]ᵀ.

The pair (D, B), stored as the blocks [D; B], is the *regression* form of X.
"""

import math

from maxdet.chordal.separator import gather, scatter
from maxdet.chordal.tree import CliqueTree, blocks
from maxdet.chordal.workspace import Workspace
from maxdet.runtime import dense
from maxdet.runtime.fortran import matrix
from maxdet.runtime.jit import Array, kernel


@kernel
def completion(
    tree: CliqueTree,
    s: Array,
    regression: Array,
    inverses: Array,
    x: Array,
    cliques: Array,
    work: Workspace,
) -> tuple[float, int]:
    """For these cliques: fill `regression`, add to `x`, and keep S_AA⁻¹ if `inverses` has room.

    Return (their part of log det X, -1), or (NaN, a clique on which S is not positive definite).
    """
    logdet = 0.0
    for clique in cliques[::-1]:
        s_nn, s_an = blocks(tree, s, clique)
        d, b = blocks(tree, regression, clique)
        a, n = b.shape
        if len(inverses):
            s_aa = matrix(inverses, tree.square_start[clique], a, a)
        else:
            s_aa = matrix(work.aa, 0, a, a)
        gather(tree, s, clique, s_aa, work.rows)
        if math.isnan(dense.factor(s_aa)):
            return math.nan, clique
        dense.copy(s_an, b)
        dense.solve_lower(s_aa, b, False)
        dense.copy(s_nn, d)
        dense.lower_gemm(-1.0, b.T, b, 1.0, d)
        logdet -= dense.factor(d)
        if math.isnan(logdet):
            return math.nan, clique
        dense.solve_lower(s_aa, b, True)
        dense.invert_factored(d)
        if len(inverses):
            dense.invert_factored(s_aa)

        x_nn, x_an = blocks(tree, x, clique)
        weighted, update = matrix(work.an, 0, a, n), matrix(work.aa, 0, a, a)
        dense.add_lower(1.0, d, x_nn)
        dense.gemm(1.0, b, d, 0.0, weighted)
        dense.add(-1.0, weighted, x_an)
        dense.lower_gemm(1.0, weighted, b.T, 0.0, update)
        scatter(tree, update, clique, x, work.rows)
    return logdet, -1
