"""A stand-in for the Hessian D ↦ W D W that costs a few vector operations for each entry.

Strong coupling makes the Hessian stiff in two ways. W has a few huge eigenvalues, whose part U Uᵀ
is kept as it is. And a variable's neighbours resemble each other, which stiffens the sum of its
row. With R for what U leaves of W on the pattern, Y = D U and m_j = R_j · D_j, the form is

    Σ Δ_i Δ_j D_ij² + 2 Σ a_j ‖Y_j‖² + ‖Uᵀ Y‖² + 2 Σ b_j m_j²,

which is definite whatever its coefficients. BFGS updates from the latest steps supply the rest.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from maxdet.runtime.jit import kernel, lean_kernel
from maxdet.runtime.memory import aligned
from maxdet.solvers.arrays import Doubles, Floats, Indices, Singles
from maxdet.solvers.pattern.pattern import Pattern
from maxdet.solvers.vectors import RANK, add_row, dot_rows

MEMORY = RANK // 2  # steps, each of which adds two columns
_TINY, _LEAST_SHARED = 1e-9, 1e-6  # what is divided by
_WORST_CONDITION = 1e4  # of the updates; beyond it float32 could lose definiteness


class Surrogate(NamedTuple):
    rows: Indices
    columns: Indices
    loadings: Singles  # U
    rest: Singles  # R on the pattern
    coefficients: Singles  # Δ, a and b for each variable
    updates: Singles  # V: the BFGS updates add V diag(signs) Vᵀ
    signs: Singles

    @classmethod
    def of(cls, pattern: Pattern, x: Doubles, w: Doubles, loadings: Singles) -> "Surrogate":
        n, rows, columns = pattern.n, pattern.rows, pattern.columns
        rest = _less_loadings(w, loadings, rows, columns)
        residual = 1 / x[:n]
        squares = np.square(rest)
        squares[:n] = 0.0
        squares = pattern.row_sums(squares)
        # The variance of a variable's prediction from its neighbours, which is what they share.
        typical = squares / np.maximum(pattern.row_sums(np.abs(rest)) - np.abs(rest[:n]), _TINY)
        shared = rest[:n] = np.maximum(rest[:n] - residual, typical + _LEAST_SHARED)
        # It is safer to overrate the stiffness: a step that is too long loses definiteness.
        stiffness = residual + squares / shared + shared
        coefficients = [np.sqrt(residual), stiffness, stiffness / shared]
        none = np.zeros((0, RANK), np.float32), np.zeros((1, RANK), np.float32)
        return cls(
            rows,
            columns,
            loadings,
            rest.astype(np.float32),
            np.column_stack(coefficients).astype(np.float32),
            *none,
        )

    def times(self, d: Floats) -> Singles:
        """The product without the BFGS updates."""
        y = aligned(self.loadings.shape, np.float32, np.zeros)
        sums = np.zeros(len(self.loadings), np.float32)
        _row_products(self, d, y, sums)
        y[:] = self.coefficients[:, 1:2] * y + self.loadings @ (self.loadings.T @ y / 2)
        out = np.empty(len(d), np.float32)
        _entries(self, d, y, sums * self.coefficients[:, 2], out)
        return out

    def updated(
        self, history: Sequence[tuple[Singles, Singles]], multiplicity: Doubles
    ) -> "Surrogate":
        """With BFGS updates, in the compact form of Byrd, Nocedal and Schnabel (1994).

        `history` holds steps and the gradient's changes along them, the oldest first.
        """
        if not (count := len(history)):
            return self
        steps = np.array([step for step, _ in history]) * multiplicity
        columns = np.array(
            [*(self.times(step) for step, _ in history), *(y for _, y in history)], float
        )
        own, seen = np.split(steps @ columns.T, 2, axis=1)
        below = np.tril(seen, -1)
        values, vectors = np.linalg.eigh(
            np.block([[own, below], [below.T, -np.diag(seen.diagonal())]])
        )
        if np.abs(values).max() > _WORST_CONDITION * np.abs(values).min():
            return self.updated(history[1:], multiplicity)
        mixing = np.zeros((2 * count, RANK))
        mixing[:, : 2 * count] = vectors / np.sqrt(np.abs(values))
        signs = np.zeros((1, RANK), np.float32)
        signs[0, : 2 * count] = -np.sign(values)
        return self._replace(updates=(columns.T @ mixing).astype(np.float32), signs=signs)


@kernel
def _less_loadings(w: Doubles, loadings: Singles, rows: Indices, columns: Indices) -> Doubles:
    rest = np.empty(len(w))
    for k in range(len(w)):
        rest[k] = w[k] - dot_rows(loadings, rows[k], loadings, columns[k])
    return rest


@lean_kernel
def _row_products(surrogate: Surrogate, d: Floats, y: Singles, sums: Singles) -> None:
    for k in range(len(d)):
        i, j = np.uint64(surrogate.rows[k]), np.uint64(surrogate.columns[k])
        value = np.float32(d[k] * (0.5 if i == j else 1.0))
        add_row(value, surrogate.loadings, i, y, j)
        add_row(value, surrogate.loadings, j, y, i)
        sums[i] += value * surrogate.rest[k]
        sums[j] += value * surrogate.rest[k]


@lean_kernel
def _entries(surrogate: Surrogate, d: Floats, y: Singles, sums: Singles, out: Singles) -> None:
    u = surrogate.loadings
    residual = surrogate.coefficients[:, 0]
    for k in range(len(d)):
        i, j = np.uint64(surrogate.rows[k]), np.uint64(surrogate.columns[k])
        local = residual[i] * residual[j] * d[k] + surrogate.rest[k] * (sums[i] + sums[j])
        out[k] = local + dot_rows(y, i, u, j) + dot_rows(y, j, u, i)
