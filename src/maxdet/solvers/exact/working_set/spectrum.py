"""The dominant end of W's spectrum, which is the smallest end of X's."""

import numpy as np
from scipy import linalg

from maxdet.runtime.jit import Array, summing_kernel
from maxdet.runtime.memory import aligned
from maxdet.solvers.exact.inverses.chordal import ChordalInverse
from maxdet.solvers.exact.inverses.pattern import Rows
from maxdet.solvers.exact.working_set.lanes import RANK

_LANCZOS_STEPS = 20


class DominantSpace:
    """Follows W's leading eigenvectors from one iterate to the next, by subspace iteration."""

    def __init__(self, n: int) -> None:
        self.basis = _orthonormal(np.random.default_rng(0).standard_normal((n, min(RANK, n))))

    def loadings(self, inverse: ChordalInverse, steps: int) -> Array:
        """U, as in Nyström's approximation: W - U Uᵀ stays definite however rough the basis."""
        for _ in range(steps):
            image = inverse.times(self.basis)
            values, vectors = np.linalg.eigh(self.basis.T @ image)
            image = image @ vectors
            self.basis = _orthonormal(image)
        loadings = aligned((len(image), RANK), np.float32)
        loadings[:, len(values) :] = 0.0
        loadings[:, : len(values)] = image * (
            np.sqrt(np.maximum(values - 1, 0)) / np.maximum(values, 1)
        )
        loadings[np.abs(loadings) < 1e-6] = 0.0  # their products would be subnormal, and slow
        return loadings

    def least_eigenvalue(self, x: Rows) -> float:
        """Of a matrix near the last iterate, roughly and from above."""
        n = len(self.basis)
        start = self.basis[:, -1] + np.random.default_rng(0).standard_normal(n) * (0.3 / n**0.5)
        diagonal, beside = _lanczos(x, start / np.sqrt(np.square(start).sum()), _LANCZOS_STEPS)
        return float(linalg.eigvalsh_tridiagonal(diagonal, beside[:-1])[0])


def _orthonormal(columns: Array) -> Array:
    """The last column keeps its direction."""
    return np.linalg.qr(columns[:, ::-1])[0][:, ::-1].copy()


@summing_kernel
def _lanczos(matrix: Rows, q: Array, steps: int) -> tuple[Array, Array]:
    diagonal, beside, before = np.zeros(steps), np.zeros(steps), np.zeros(len(q))
    for step in range(steps):
        own = square = 0.0
        for i in range(len(q)):
            total = -beside[step - 1] * before[i]
            for k in range(np.uint64(matrix.starts[i]), np.uint64(matrix.starts[i + 1])):
                total += matrix.values[k] * q[matrix.columns[k]]
            before[i] = total
            own += total * q[i]
        for i in range(len(q)):
            before[i] -= own * q[i]
            square += before[i] ** 2
        diagonal[step], beside[step] = own, square**0.5
        if square < 1e-12:
            break
        for i in range(len(q)):
            q[i], before[i] = before[i] / beside[step], q[i]
    return diagonal[: step + 1], beside[: step + 1]
