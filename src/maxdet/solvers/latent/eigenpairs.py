"""The eigenvalues above one of (C - M) S, by a block Davidson method that starts from the last S's.

M is the diagonal matrix of the trace penalty. The operator is symmetric in the inner product of
S, and the vectors are orthonormal in it. Nothing here proves that no eigenvalue was missed.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse

from maxdet.solvers.arrays import Doubles, Indices, Mask
from maxdet.solvers.latent.correlation import Correlation

SPARE = 4  # vectors beyond those above one: the next to enter, which also speed up the last
_BLOCKS = 5  # in the basis, before it is cut back to one
_MOST_STEPS = 200
_DEPENDENT = 1e-10  # an eigenvalue of the Gram matrix of unit vectors
_ROUNDING = 1e-14  # of the operator's norm
_SPARE_SHARE = 0.3  # of its distance below one: the residual at which a spare value is trusted
_POWER_STEPS = 3
_WEAK = 1.0  # of the diagonal of M S: for a smaller value m, m I + M S is nearer to M S than to m I


class Operator(NamedTuple):
    """(C - M) S."""

    correlation: Correlation
    shift: Doubles  # the diagonal of M
    s: sparse.csr_array
    solve: Callable[[Doubles], Doubles]  # multiplies a block by S⁻¹, at least roughly
    most_rank: int  # only a refit holds the rank below the number of variables

    def by_s(self, vectors: Doubles) -> Doubles:
        return (self.s @ vectors.T).T


class Eigenpairs(NamedTuple):
    values: Doubles  # falling; those beyond the rank are spare
    vectors: Doubles
    images: Doubles  # under S
    residuals: Doubles
    rank: int

    @property
    def gain(self) -> float:
        """How much the best L lowers the objective."""
        m = self.values[: self.rank]
        return float((m - 1 - np.log(m)).sum())

    @property
    def factors(self) -> Doubles:
        """F, with a row for each variable: the inverse of S - L is S⁻¹ + F Fᵀ."""
        m = self.values[: self.rank]
        return np.ascontiguousarray(self.vectors[: self.rank].T) * np.sqrt(m - 1)

    @property
    def loadings(self) -> Doubles:
        """U, with L = U Uᵀ."""
        m = self.values[: self.rank]
        return np.ascontiguousarray(self.images[: self.rank].T) * np.sqrt(1 - 1 / m)


def leading_directions(correlation: Correlation, count: int, known: Doubles) -> Doubles:
    """Roughly C's first principal axes, after the `known` ones."""
    n = len(correlation.scale)
    vectors = np.random.default_rng(len(known)).standard_normal((min(count, n - len(known)), n))
    for _ in range(_POWER_STEPS):
        vectors = np.linalg.qr(np.vstack([known, correlation.times(vectors)]).T)[0].T[len(known) :]
    return vectors


def eigenpairs(operator: Operator, start: Eigenpairs | Doubles, accuracy: float) -> Eigenpairs:
    """`accuracy` is roughly that of the entries of F Fᵀ."""
    stiffness = operator.shift * operator.s.diagonal()
    weak = _WEAK * float(stiffness.mean())
    if isinstance(start, Eigenpairs):
        start = _carried_over(operator, start, start.values < weak)
    basis = _Basis(operator, start)
    for _ in range(_MOST_STEPS):
        pairs = basis.ritz_pairs()
        width = len(pairs.values)
        if width < min(len(stiffness), pairs.rank + SPARE // 2):
            count = max(SPARE, width // 2)
            further = leading_directions(operator.correlation, count, pairs.vectors)
            basis = _Basis(operator, np.vstack([pairs.vectors, further]))
            continue
        if not len(unsettled := _unsettled(pairs, accuracy, stiffness, operator.most_rank)):
            break
        if basis.size + len(unsettled) > len(basis.vectors):
            basis = _Basis(operator, pairs.vectors)
        values, residuals = pairs.values[unsettled], pairs.residuals[unsettled]
        strong = np.count_nonzero(values >= weak)
        residuals[:strong] /= stiffness + np.maximum(values[:strong, None], 1.0)
        if strong < len(values):
            residuals[strong:] = operator.solve(residuals[strong:] / (operator.shift + 1))
        if not basis.extend(residuals):
            break
    values, vectors, images, residuals, rank = pairs
    kept = slice(rank + SPARE)
    return Eigenpairs(values[kept], vectors[kept], images[kept], residuals[kept], rank)


def _carried_over(operator: Operator, old: Eigenpairs, is_weak: Mask) -> Doubles:
    """As S moves, a strong factor keeps its vector, and a weak one keeps its image."""
    vectors = old.vectors.copy()
    if is_weak.any():
        vectors[is_weak] += operator.solve(old.images[is_weak] - operator.by_s(vectors[is_weak]))
    return vectors


def _unsettled(pairs: Eigenpairs, accuracy: float, stiffness: Doubles, most_rank: int) -> Indices:
    def largest(block: Doubles) -> Doubles:
        return np.maximum(block.max(axis=1), -block.min(axis=1))

    rank = pairs.rank
    residuals, sizes = largest(pairs.residuals[:rank]), largest(pairs.vectors[:rank])
    noise = _ROUNDING * (abs(pairs.values[0]) + stiffness.max()) * sizes
    is_unsettled = (residuals * sizes > accuracy) & (residuals > noise)
    unsettled = np.flatnonzero(is_unsettled)
    if rank < min(len(pairs.values), most_rank):
        # About how far the next value would rise if its residual were removed.
        rise = float(np.square(pairs.residuals[rank]).sum()) / (1 + stiffness.mean())
        if rise > max(_SPARE_SHARE**2 * (1 - pairs.values[rank]), accuracy):
            return np.append(unsettled, np.arange(rank, min(rank + SPARE, len(pairs.values))))
    return unsettled


class _Basis:
    def __init__(self, operator: Operator, start: Doubles) -> None:
        self.operator = operator
        room = _BLOCKS * len(start)
        self.vectors, self.images, self.products = np.empty((3, room, len(operator.shift)))
        self.projected = np.empty((room, room))
        self.size = 0
        self.extend(start)
        self.width = self.size

    def extend(self, new: Doubles) -> bool:
        """Whether these vectors added a direction."""
        old = slice(self.size)
        lengths = np.einsum("ki,ki->k", new, new)
        if self.size:
            new = new - (new @ self.images[old].T) @ self.vectors[old]
            new = new[np.einsum("ki,ki->k", new, new) > _DEPENDENT * lengths]
        if not len(new):
            return False
        images = self.operator.by_s(new)
        gram = new @ images.T
        unit = 1 / np.sqrt(gram.diagonal())
        values, turn = np.linalg.eigh(gram * np.outer(unit, unit))
        kept = values > _DEPENDENT**0.5
        turn = (turn[:, kept] / np.sqrt(values[kept])).T * unit
        own = slice(self.size, self.size + len(turn))
        np.matmul(turn, new, out=self.vectors[own])
        np.matmul(turn, images, out=self.images[own])
        images = self.images[own]
        correlation, shift = self.operator[:2]
        np.subtract(correlation.times(images), images * shift, out=self.products[own])
        self.projected[own, : own.stop] = self.products[own] @ self.images[: own.stop].T
        self.size = own.stop
        return True

    def ritz_pairs(self) -> Eigenpairs:
        own = slice(self.size)
        values, turn = np.linalg.eigh(self.projected[own, own], "L")
        values = values[::-1][: self.width]
        turn = np.ascontiguousarray(turn.T[::-1][: self.width])
        vectors, residuals = turn @ self.vectors[own], turn @ self.products[own]
        residuals -= values[:, None] * vectors
        rank = min(int(np.count_nonzero(values > 1)), self.operator.most_rank)
        return Eigenpairs(values, vectors, turn @ self.images[own], residuals, rank)
