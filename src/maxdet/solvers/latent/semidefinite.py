"""Optimality of L: K = M + (S - L)⁻¹ - C must be semidefinite, and K L must vanish.

K is semidefinite exactly if F lacks no eigenvalue above one, so this is the proof of their count.
Violations are eigenvalues and norms of K once each variable is divided by √(1 + M_ii).
"""

import numpy as np
from scipy import linalg
from scipy.linalg import lapack

from maxdet.runtime.threads import spans
from maxdet.solvers.arrays import Doubles
from maxdet.solvers.latent.correlation import Root, Whole
from maxdet.solvers.latent.model import Evaluation, Model, solver_of

_ROUGH_INVERSE = 1e-4  # the accuracy asked of a pushed one, which refinement then improves
_REFINEMENTS = 8
_SOLVED = 1e-9  # of the right side; the bound is off by its square
_WIDTH = 64  # vectors that are solved for at once


def misalignment(model: Model, here: Evaluation) -> float:
    """The norm of K on the range of L. K times an eigenvector's image is minus its residual."""
    if not (rank := here.pairs.rank):
        return 0.0
    size = np.sqrt(1 + model.shift)
    triangle = np.linalg.qr((here.pairs.images[:rank] * size).T, "r")
    image = linalg.solve_triangular(triangle, here.pairs.residuals[:rank] / size, trans="T")
    return float(np.sqrt(np.linalg.norm(image @ image.T, 2)))


def missed_direction(model: Model, here: Evaluation, slack: float) -> Doubles | None:
    """None if K has no eigenvalue below -slack. Else a vector near an eigenvector that F lacks."""
    shift = model.shift + slack * (1 + model.shift)
    if isinstance(model.correlation, Whole):
        image = _among_variables(model.correlation, here, shift)
    else:
        image = _among_samples(model.correlation, here, shift)
    return None if image is None else here.operator.solve(image[None])


def _among_variables(correlation: Whole, here: Evaluation, shift: Doubles) -> Doubles | None:
    def upper_triangle() -> Doubles:
        factor = lapack.dpotrf(here.operator.s.toarray().T, overwrite_a=True)[0]
        k = lapack.dpotri(factor, overwrite_c=True)[0]
        k -= correlation.matrix.T
        k += (here.factors @ here.factors.T).T
        k[np.diag_indices(len(k))] += shift
        return k

    if lapack.dpotrf(upper_triangle(), overwrite_a=True, clean=False)[1] == 0:
        return None
    return linalg.eigh(upper_triangle(), lower=False, subset_by_index=(0, 0))[1][:, 0]


def _among_samples(correlation: Root, here: Evaluation, shift: Doubles) -> Doubles | None:
    """K is semidefinite if no eigenvalue of Zᵀ (M + W + F Fᵀ)⁻¹ Z exceeds one.

    For B = [Z, F] and any Y, Bᵀ (M + W)⁻¹ B is at most (B - Y)ᵀ M⁻¹ (B - Y) + Yᵀ S Y. So the proof
    owes nothing to how well Y was solved for. A Schur complement then takes F Fᵀ in.
    """
    count = correlation.z.shape[1]
    b = np.vstack([correlation.z.T, here.factors.T])
    y = _solved(here, 1 / shift, b)
    b -= y
    b /= np.sqrt(shift)
    gram = b @ b.T
    del b
    gram += y @ here.operator.by_s(y).T
    own, cross = gram[:count, :count], gram[count:, :count]
    taken = np.linalg.solve(np.eye(len(cross)) + gram[count:, count:], cross)
    values, vectors = linalg.eigh(own - cross.T @ taken, subset_by_index=(count - 1, count - 1))
    if values[0] <= 1:
        return None
    return here.operator.by_s(np.append(vectors[:, 0], -taken @ vectors[:, 0])[None] @ y)[0]


def _solved(here: Evaluation, diagonal: Doubles, b: Doubles) -> Doubles:
    """Y with (S + D) Y = D B."""
    x = here.point.x.copy()
    x[: len(diagonal)] += diagonal
    inverse = here.inverse.inverter.invert(x, _ROUGH_INVERSE)
    assert inverse, "a definite matrix stays so as its diagonal grows"
    solve, y = solver_of(inverse), np.zeros(b.shape)
    for span in spans(len(b), _WIDTH):
        part = y[slice(*span)]
        residual = sides = b[slice(*span)] * diagonal
        for _ in range(_REFINEMENTS):
            part += solve(residual)
            residual = sides - here.operator.by_s(part) - part * diagonal
            if np.abs(residual).max() <= _SOLVED * np.abs(sides).max():
                break
    return y
