"""The barrier f(X) = -log det X, by a supernodal Cholesky factorisation.

Once its descendants are eliminated, a clique's block holds [D; -B D]. It becomes [L; B], where
D = L Lᵀ, and B D Bᵀ is taken from the separator.
"""

import math

from maxdet.chordal.separator import scatter
from maxdet.chordal.tree import CliqueTree, blocks
from maxdet.chordal.workspace import Workspace
from maxdet.runtime import dense
from maxdet.runtime.fortran import matrix
from maxdet.runtime.jit import Array, kernel


@kernel
def cholesky(tree: CliqueTree, values: Array, work: Workspace) -> float:
    """Overwrite X with its factor. Return log det X, or NaN if X is not positive definite."""
    logdet = 0.0
    for clique in range(len(tree.first) - 1):
        lower, border = blocks(tree, values, clique)
        logdet += dense.factor(lower)
        if math.isnan(logdet):
            break
        a, n = border.shape
        solved, update = matrix(work.an, 0, n, a), matrix(work.aa, 0, a, a)
        dense.copy(border.T, solved)
        dense.solve_lower(lower, solved, False)
        dense.lower_gemm(-1.0, solved.T, solved, 0.0, update)
        scatter(tree, update, clique, values, work.rows)
        dense.solve_lower(lower, solved, True)
        for j in range(n):
            for i in range(a):
                border[i, j] = -solved[j, i]
    return logdet
