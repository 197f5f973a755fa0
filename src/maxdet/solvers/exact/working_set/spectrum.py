"""The dominant end of W's spectrum, which is the smallest end of X's."""

import numpy as np
from scipy import linalg

from maxdet.runtime.jit import summing_kernel
from maxdet.runtime.memory import aligned
from maxdet.solvers.arrays import Doubles, Singles
from maxdet.solvers.inverses.chordal import ChordalInverse
from maxdet.solvers.pattern.pattern import Rows
from maxdet.solvers.vectors import RANK

_LANCZOS_STEPS = 20
_NOISE = 0.3  # beside the last leading eigenvector, lest Lanczos miss a new one
_EXHAUSTED = 1e-12
_NEGLIGIBLE = 1e-6  # products of smaller loadings would be subnormal, and slow


class DominantSpace:
    """Follows W's leading eigenvectors from one iterate to the next, by subspace iteration."""

    def __init__(self, n: int) -> None:
        self.basis = _orthonormal(np.random.default_rng(0).standard_normal((n, min(RANK, n))))

    def loadings(self, inverse: ChordalInverse, steps: int) -> Singles:
        """U, as in Nyström's approximation: W - U Uᵀ stays definite however rough the basis."""
        for _ in range(steps):
            image = inverse.times(self.basis)
            values, vectors = np.linalg.eigh(self.basis.T @ image)
            image = image @ vectors
            self.basis = _orthonormal(image)
        loadings = aligned((len(image), RANK), np.float32, np.zeros)
        scales = np.sqrt(np.maximum(values - 1, 0)) / np.maximum(values, 1)
        loadings[:, : len(values)] = image * scales
        loadings[np.abs(loadings) < _NEGLIGIBLE] = 0.0
        return loadings

    def least_eigenvalue(self, x: Rows) -> float:
        """Of a matrix near the last iterate, roughly and from above."""
        n = len(self.basis)
        start = self.basis[:, -1] + np.random.default_rng(0).standard_normal(n) * (_NOISE / n**0.5)
        diagonal, beside = _lanczos(x, start / np.sqrt(np.square(start).sum()), _LANCZOS_STEPS)
        return float(linalg.eigvalsh_tridiagonal(diagonal, beside[:-1])[0])


def _orthonormal(columns: Doubles) -> Doubles:
    """The last column keeps its direction."""
    return np.linalg.qr(columns[:, ::-1])[0][:, ::-1].copy()


@summing_kernel
def _lanczos(matrix: Rows, q: Doubles, steps: int) -> tuple[Doubles, Doubles]:
    diagonal, beside = np.zeros(steps), np.zeros(steps)
    before = np.zeros(len(q))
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
        if square < _EXHAUSTED:
            break
        for i in range(len(q)):
            q[i], before[i] = before[i] / beside[step], q[i]
    return diagonal[: step + 1], beside[: step + 1]
