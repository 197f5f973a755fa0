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

from maxdet.runtime.jit import lean_kernel
from maxdet.runtime.memory import aligned
from maxdet.runtime.threads import thread_map
from maxdet.solvers.arrays import Doubles, Indices, Singles
from maxdet.solvers.exact.working_set.spectrum import dominant_part
from maxdet.solvers.pattern.pattern import Pattern
from maxdet.solvers.vectors import LANES, add_run, dot_runs

MEMORY = LANES // 2  # steps, each of which adds two columns
_TINY, _LEAST_SHARED = 1e-9, 1e-6  # what is divided by
_WORST_CONDITION = 1e4  # of the updates; beyond it float32 could lose definiteness


class Surrogate(NamedTuple):
    rows: Indices
    columns: Indices
    loadings: Singles  # U
    dominant: Singles  # U Uᵀ on the pattern
    rest: Singles  # R on the pattern
    coefficients: Singles  # Δ, a and b for each variable
    updates: Singles  # V: the BFGS updates add V diag(signs) Vᵀ
    signs: Singles

    @classmethod
    def of(cls, pattern: Pattern, x: Doubles, w: Doubles, loadings: Singles) -> "Surrogate":
        n, rows, columns = pattern.n, pattern.rows, pattern.columns
        dominant = dominant_part(pattern, loadings)
        rest = w - dominant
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
        return cls(
            rows,
            columns,
            loadings,
            dominant,
            rest.astype(np.float32),
            np.column_stack(coefficients).astype(np.float32),
            np.zeros((pattern.size, LANES), np.float32),
            np.zeros(LANES, np.float32),
        )

    def times(self, d: Singles) -> Singles:
        """The product without the BFGS updates."""
        y = aligned(self.loadings.shape, np.float32, np.zeros)
        sums = np.zeros(len(self.loadings), np.float32)
        _row_products(self, d, y, sums)
        within = self.loadings.T @ y / 2
        y *= self.coefficients[:, 1:2]
        y += self.loadings @ within
        out = np.empty(len(d), np.float32)
        _entries(self, d, y, sums * self.coefficients[:, 2], out)
        return out

    def updated(
        self, history: Sequence[tuple[Singles, Singles]], multiplicity: Doubles
    ) -> "Surrogate":
        """With BFGS updates, in the compact form of Byrd, Nocedal and Schnabel (1994).

        `history` holds steps and the gradient's changes along them, the oldest first.
        """
        if not history:
            return self
        steps, changes = zip(*history, strict=True)
        work = len(steps) * len(self.rows) * self.loadings.shape[1]
        columns = np.array([*thread_map(self.times, steps, work), *changes])
        own, seen = np.split((np.array(steps) * multiplicity) @ columns.T, 2, axis=1)
        below = np.tril(seen, -1)
        middle = np.block([[own, below], [below.T, -np.diag(seen.diagonal())]])
        for oldest in range(len(steps)):
            kept = np.flatnonzero(np.tile(np.arange(len(steps)), 2) >= oldest)
            values, vectors = np.linalg.eigh(middle[np.ix_(kept, kept)])
            if np.abs(values).max() < _WORST_CONDITION * np.abs(values).min():
                mixing = np.zeros((len(columns), LANES), np.float32)
                mixing[kept, : len(kept)] = vectors / np.sqrt(np.abs(values))
                signs = np.zeros(LANES, np.float32)
                signs[: len(kept)] = -np.sign(values)
                return self._replace(updates=columns.T @ mixing, signs=signs)
        return self


@lean_kernel
def _row_products(surrogate: Surrogate, d: Singles, y: Singles, sums: Singles) -> None:
    rank = y.shape[1]
    for k in range(len(d)):
        i, j = np.uint32(surrogate.rows[k]), np.uint32(surrogate.columns[k])
        value = d[k] * np.float32(0.5 if i == j else 1.0)
        add_run(value, surrogate.loadings, i * rank, y, j * rank, rank // LANES)
        add_run(value, surrogate.loadings, j * rank, y, i * rank, rank // LANES)
        sums[i] += value * surrogate.rest[k]
        sums[j] += value * surrogate.rest[k]


@lean_kernel
def _entries(surrogate: Surrogate, d: Singles, y: Singles, sums: Singles, out: Singles) -> None:
    u, rank = surrogate.loadings, y.shape[1]
    residual = surrogate.coefficients[:, 0]
    for k in range(len(d)):
        i, j = np.uint32(surrogate.rows[k]), np.uint32(surrogate.columns[k])
        total = residual[i] * residual[j] * d[k] + surrogate.rest[k] * (sums[i] + sums[j])
        total += dot_runs(y, i * rank, u, j * rank, rank // LANES)
        out[k] = total + dot_runs(y, j * rank, u, i * rank, rank // LANES)
