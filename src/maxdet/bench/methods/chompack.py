"""The same Newton-CG as `mdmc`, over chompack's kernels (Andersen and Vandenberghe)."""

from importlib import import_module
from typing import Any

import numpy as np
from scipy import sparse

import maxdet
from maxdet.bench.task import Estimate, Task
from maxdet.runtime.jit import Array
from maxdet.solvers.mdmc.dual_newton import DualNewton, NewtonStep
from maxdet.solvers.settings import MAX_ITER

PROBLEMS = ("MDMC",)
INSTALL = "pip install chompack cvxopt"


def prepare() -> None:
    import_module("chompack")
    maxdet.warm_up()


def solve(task: Task) -> Estimate:
    import chompack

    # Its documented merging of small cliques, as `mdmc` merges its own.
    merging = chompack.merge_size_fill(tsize=16, tfill=16)
    return complete(Problem(task.matrix, merging), task.tol)


def complete(problem: "Problem", tol: float) -> Estimate:
    if (start := problem.evaluate(np.zeros(len(problem.fill)))) is None:
        raise ValueError("This baseline needs y = 0 to be feasible.")
    history: list[NewtonStep] = []
    newton = DualNewton(problem.evaluate, start, history)
    del start  # a point may hold much memory
    failure = newton.run(tol, MAX_ITER)
    details = {"feas": newton.point.feas, "m_solved": len(problem.fill)}
    details |= {"newton_steps": len(history) - 1, "cg_steps": sum(s.cg_steps for s in history)}
    return Estimate(problem.precision(newton.point.x), not failure, details=details)


def _values(matrix: Any) -> Array:
    return np.asarray(matrix.blkval).ravel()


class Problem:
    def __init__(self, matrix: sparse.csr_array, merging: Any) -> None:
        import chompack
        import cvxopt

        lower, order = (
            sparse.tril(matrix, format="coo"),
            maxdet.chordal_embedding(matrix, "auto").order,
        )
        indices = (cvxopt.matrix(index.astype(int)) for index in lower.coords)
        given = cvxopt.spmatrix(cvxopt.matrix(lower.data), *indices, matrix.shape)
        self.symbolic = chompack.symbolic(given, p=cvxopt.matrix(order), merge_function=merging)
        self.c = chompack.cspmatrix(self.symbolic) + given
        numbered = chompack.cspmatrix(self.symbolic)
        _values(numbered)[:] = np.arange(1, len(numbered.blkval) + 1)
        entries = numbered.spmatrix(reordered=False, symmetric=False)
        rows, columns, places = (np.asarray(a).ravel() for a in (entries.I, entries.J, entries.V))
        places = places.astype(int) - 1
        is_given = _values(self.c)[places] != 0
        self.fill, self.fill_ends = places[~is_given], (rows[~is_given], columns[~is_given])
        self.given, self.given_ends = places[is_given], (rows[is_given], columns[is_given])
        self.diagonal = places[rows == columns][np.argsort(rows[rows == columns])]

    def evaluate(self, y: Array) -> "Point | None":
        s = self.c.copy()
        _values(s)[self.fill] = -y
        try:
            return self.point(y, s)
        except ArithmeticError:
            return None

    def point(self, y: Array, s: Any) -> "Point":
        return Point(self, y, s)

    def precision(self, x: Array) -> sparse.csr_array:
        half = sparse.csr_array((x[self.given], self.given_ends))
        return half + half.T - sparse.diags_array(half.diagonal())


class Point:
    def __init__(self, problem: Problem, y: Array, s: Any) -> None:
        import chompack

        self.problem, self.y, self.s, self.factor = problem, y, s, s.copy()
        chompack.completion(self.factor)
        chompack.llt(x := self.factor.copy())
        self.x, diagonal = _values(x), _values(x)[problem.diagonal]
        self.value = 2 * float(np.log(_values(self.factor)[problem.diagonal]).sum())
        fill, given = (2 * np.square(self.x[part]).sum() for part in (problem.fill, problem.given))
        self.feas = float(np.sqrt(fill / (fill + given - np.square(diagonal).sum())))
        self.jacobi = 1 / (diagonal[problem.fill_ends[0]] * diagonal[problem.fill_ends[1]])

    def gradient(self) -> Array:
        return self.x[self.problem.fill]

    def hessian(self, direction: Array) -> Array:
        import chompack

        product = chompack.cspmatrix(self.problem.symbolic)
        _values(product)[self.problem.fill] = direction
        for adjoint in (True, False):
            chompack.hessian(self.factor, self.s, product, adj=adjoint, inv=True)
        return _values(product)[self.problem.fill]

    def precondition(self, residual: Array) -> Array:
        return residual * self.jacobi
