"""One dense scorer for every method. It shares no code with maxdet's solver."""

import math
from typing import NamedTuple

import numpy as np
from scipy import linalg, sparse
from scipy.linalg import blas, lapack
from scipy.sparse.linalg import LinearOperator, eigsh

from maxdet.runtime.jit import Array
from maxdet.runtime.threads import spans

_NEGLIGIBLE = 1e-9  # of the largest eigenvalue of L
_WHOLE_SPECTRUM = 3000  # variables; beyond them Lanczos finds the one eigenvalue that matters
_LANCZOS_TOL = 1e-10
_STRIP = 256


class Score(NamedTuple):
    residual: float
    objective: float
    rank: int
    edges: int


def loadings_of(low_rank: Array) -> Array:
    values, vectors = np.linalg.eigh(low_rank)
    kept = values > _NEGLIGIBLE * max(values[-1], 1.0)
    return np.asarray(vectors[:, kept] * np.sqrt(values[kept]))


def score(samples: Array, alpha: float, mu: float, s: sparse.csr_array, loadings: Array) -> Score:
    """For the correlation matrix C. With G = C - (S - L)⁻¹, the residual is the worst of three.

    They are the violation at any entry of S, the excess of G's largest eigenvalue over mu, and the
    norm of G - mu I on the range of L. The last two are divided by 1 + mu.
    """
    n, rank = loadings.shape
    units = samples - samples.mean(axis=0)
    units /= np.linalg.norm(units, axis=0)
    edges = int(sparse.triu(s, 1).count_nonzero())
    # One n² array, in the lower triangle of which S - L becomes its inverse, and then G.
    matrix = s.toarray(order="F")
    if rank:
        matrix = blas.dsyrk(-1.0, loadings, 1.0, matrix, lower=True, overwrite_c=True)
    matrix, failure = lapack.dpotrf(matrix, lower=True, overwrite_a=True)
    if failure:
        return Score(math.inf, math.inf, rank, edges)
    logdet = 2 * np.log(matrix.diagonal()).sum()
    matrix = lapack.dpotri(matrix, lower=True, overwrite_c=True)[0]
    g = blas.dsyrk(1.0, units.T, -1.0, matrix, lower=True, overwrite_c=True)

    trace = (units * (units @ s)).sum() - np.square(units @ loadings).sum()
    penalty = 2 * alpha * abs(sparse.triu(s, 1)).sum() + mu * np.square(loadings).sum()
    of_l = max(_largest_eigenvalue(g) - mu, _misalignment(g, mu, loadings)) / (1 + mu)
    residual = max(of_l, *(_of_entries(g, s, alpha, span) for span in spans(n, _STRIP)))
    return Score(float(residual), float(trace - logdet + penalty), rank, edges)


def _of_entries(g: Array, s: sparse.csr_array, alpha: float, span: tuple[int, int]) -> float:
    own, later = slice(*span), slice(span[0], None)
    gradient, entries = g[later, own].T, s[own, later].toarray()
    violations = np.where(entries, abs(gradient + alpha * np.sign(entries)), abs(gradient) - alpha)
    np.fill_diagonal(violations, abs(gradient.diagonal()))
    return float(np.triu(violations).max())


def _largest_eigenvalue(g: Array) -> float:
    n = len(g)
    if n <= _WHOLE_SPECTRUM:
        return float(linalg.eigvalsh(g, subset_by_index=(n - 1, n - 1))[0])
    operator = LinearOperator((n, n), lambda v: blas.dsymv(1.0, g, v, lower=True), dtype=float)
    start = np.random.default_rng(0).standard_normal(n)
    return float(eigsh(operator, 1, which="LA", v0=start, tol=_LANCZOS_TOL)[0][0])


def _misalignment(g: Array, mu: float, loadings: Array) -> float:
    if not loadings.size:
        return 0.0
    basis = np.linalg.qr(loadings)[0]
    return float(np.linalg.norm(blas.dsymm(1.0, g, basis, lower=True) - mu * basis, 2))
