"""With many more samples than variables, the exact t-test of each full partial correlation."""

import numpy as np
from scipy import linalg

from maxdet.inference.edges.assumptions import probes_among, variance_inflation
from maxdet.inference.edges.neighbourhoods import collinearity_error
from maxdet.inference.edges.search import Outcome
from maxdet.inference.edges.statistics import critical_correlation, t_tests
from maxdet.inference.edges.stepwise import COLLINEAR
from maxdet.inference.edges.vectors import UnitVectors, as_samples
from maxdet.problem.pairs import Pairs
from maxdet.runtime.jit import Array
from maxdet.runtime.memory import require_memory
from maxdet.runtime.threads import spans

_SAMPLES_PER_VARIABLE = 5  # conditioning on all the others then costs a fifth of the samples
_FEW_VARIABLES = 10  # so few have no sparsity to gain from, and need only twice as many samples
_BLOCK_VALUES = 1_000_000


def suits_full_tests(vectors: UnitVectors) -> bool:
    if vectors.n_removed:
        return False
    ratio = 2 if vectors.n <= _FEW_VARIABLES else _SAMPLES_PER_VARIABLE
    return vectors.degrees_of_freedom + 1 >= ratio * vectors.n


def full_tests(vectors: UnitVectors, allowed: Pairs | None, fdr: float) -> Outcome:
    n, degrees = vectors.n, vectors.degrees_of_freedom + 1 - vectors.n
    require_memory(32.0 * n * n, f"Testing all pairs of {n:,} variables", "use fewer variables")
    precision = _inverse(as_samples(vectors.rows).correlations(np.arange(n)), vectors)
    scale = precision.diagonal() ** -0.5
    precision *= scale[:, None]  # row i now gives variable i's residual, as a unit vector
    residuals = _combined(precision[probes_among(n)], vectors.rows)
    inflation = variance_inflation(residuals, vectors)
    if inflation > 1:  # regressions on so many variables absorb most of an extreme sample
        inflation = max(inflation, variance_inflation(vectors.rows, vectors))
    precision *= scale
    if allowed is None:
        is_large = np.abs(precision) >= critical_correlation(fdr, degrees) / 1.001
        rows, columns = np.nonzero(np.triu(is_large, 1))
    else:
        rows, columns = allowed.rows, allowed.columns
    pairs = Pairs(rows.astype(np.int32), columns.astype(np.int32), -precision[rows, columns])
    return Outcome(t_tests(pairs, degrees / inflation), residuals, inflation)


def _inverse(correlations: Array, vectors: UnitVectors) -> Array:
    factor, failed_at = linalg.lapack.dpotrf(correlations, lower=True)
    pivots = factor.diagonal()[: failed_at - 1] if failed_at else factor.diagonal()
    explained = np.append(np.flatnonzero(pivots**2 <= COLLINEAR), len(pivots))[0]
    if explained < vectors.n:
        raise collinearity_error(np.array([explained]), np.arange(explained), vectors)
    lower = linalg.lapack.dpotri(factor, lower=True, overwrite_c=True)[0]
    return np.asarray(lower + np.tril(lower, -1).T)


def _combined(weights: Array, rows: Array) -> Array:
    """weights @ rows, without a float64 copy of the rows."""
    blocks = spans(rows.shape[1], _BLOCK_VALUES // len(rows))
    return np.hstack([(weights @ rows[:, slice(*span)]).astype(np.float32) for span in blocks])
