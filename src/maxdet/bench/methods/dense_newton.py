"""Completion by Newton's method with the whole Hessian, as by Dahl, Andersen and Vandenberghe.

The iteration is that of `mdmc`, and the barrier is chompack's. But each step forms the Hessian as a
dense matrix with a row for each fill edge, and factors it by LAPACK. The Hessian is summed from its
closed form, which is far quicker than one product for each column, so the time is a generous one.
"""

from functools import cached_property
from time import perf_counter
from typing import Any

import numpy as np
from scipy import linalg, sparse

from maxdet.bench.methods import chompack
from maxdet.bench.task import Estimate, Task
from maxdet.runtime.jit import Array
from maxdet.runtime.memory import require_memory

PROBLEMS = ("MDMC",)
INSTALL, prepare = chompack.INSTALL, chompack.prepare


def solve(task: Task) -> Estimate:
    problem = DenseProblem(task.matrix)
    estimate = chompack.complete(problem, task.tol)
    estimate.details["factor_seconds"] = problem.factor_seconds
    return estimate


class DenseProblem(chompack.Problem):
    def __init__(self, matrix: sparse.csr_array) -> None:
        super().__init__(matrix, merging=None)  # merged cliques would add fill, and so rows
        n, m = matrix.shape[0], len(self.fill)
        require_memory(8 * (m**2 + 2 * n**2), f"A Hessian of {m:,} fill edges", "use mdmc")
        self.matrix, self.factor_seconds = matrix, 0.0
        numbers = np.full((n, n), -1)
        numbers[self.fill_ends] = np.arange(m)
        cliques = self.symbolic.cliques(reordered=False)
        separators = self.symbolic.separators(reordered=False)
        # Each block's sign and members; its fill edges, and their ends among the members.
        self.blocks: list[tuple[int, Array, Array, Array, Array]] = []
        for sign, blocks in ((1, cliques), (-1, separators)):
            for members in (np.array(block, int) for block in blocks):
                within = numbers[members[:, None], members]
                i, j = np.nonzero(within >= 0)
                if i.size:
                    self.blocks.append((sign, members, within[i, j], i, j))

    def point(self, y: Array, s: Any) -> "DensePoint":
        return DensePoint(self, y, s)

    def hessian(self, y: Array) -> Array:
        """f*(S) is the sum of −log det over the cliques of S, less that over the separators."""
        s = self.matrix.toarray()
        s[self.fill_ends] = s[self.fill_ends[::-1]] = -y
        hessian = np.zeros((len(y), len(y)))
        for sign, members, edges, i, j in self.blocks:
            inverse = np.linalg.inv(s[members[:, None], members])
            of_i, of_j = inverse[i], inverse[j]
            block = of_i[:, i] * of_j[:, j] + of_i[:, j] * of_j[:, i]
            hessian[edges[:, None], edges] += sign * block
        return hessian


class DensePoint(chompack.Point):
    """With the Hessian itself as the preconditioner, conjugate gradients end after one step."""

    problem: DenseProblem

    def precondition(self, residual: Array) -> Array:
        return np.asarray(linalg.cho_solve(self._cholesky, residual, check_finite=False))

    @cached_property
    def _cholesky(self) -> Any:
        hessian = self.problem.hessian(self.y)
        began = perf_counter()
        # The transpose is in LAPACK's order, so nothing is copied.
        cholesky = linalg.cho_factor(hessian.T, overwrite_a=True, check_finite=False)
        self.problem.factor_seconds += perf_counter() - began
        return cholesky
