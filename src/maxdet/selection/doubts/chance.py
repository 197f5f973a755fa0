"""Whether independent variables would give about as many edges."""

import math

import numpy as np
from scipy import special

from maxdet.estimate.result import GraphicalLassoResult
from maxdet.problem.formed import Former
from maxdet.problem.observations import Observations
from maxdet.problem.pairs import Pairs
from maxdet.problem.problem import Covariance, Problem
from maxdet.runtime.jit import Array
from maxdet.selection.doubts.factors import changes_for_regression
from maxdet.selection.rule import effective_samples

_ABOUT_AS_MANY = 0.5  # pairs that chance puts above alpha, as a share of the edges
_FEW = 0.05  # of the edges: if more stand out from chance, the network is not mere noise
_SURPRISE = 1e-3  # the probability below which a count of strong edges stands out
_SAMPLED_PAIRS = 4000  # their weights and scales stand for those of all
_SAMPLED_EDGES = 20_000
_RANKS = 40  # of the strongest edges, at which they are compared with chance
_SHUFFLED = 40  # variables, whose 780 pairs give the variance of a correlation to about 5%
_FEWEST_SAMPLES = 4


def note_on_chance(
    problem: Problem,
    result: GraphicalLassoResult,
    n_samples: int | None,
    observations: Observations | None,
) -> str:
    """Empty unless chance accounts for the number of edges, and for their strength too."""
    freedom = _degrees_of_freedom(problem, n_samples, observations)
    if not result.n_edges or freedom is None or problem.penalty.level == 0:
        return ""
    n_pairs, rows, columns = _some_pairs(problem)
    alphas = problem.penalty.weights(rows, columns) / _scales(problem, rows, columns)
    chances = _tail(alphas, freedom)
    expected = n_pairs * float(chances.mean())
    if expected < _ABOUT_AS_MANY * result.n_edges:
        return ""
    ranks, sizes = _strongest(problem, Pairs.of(result.precision))
    as_strong = n_pairs * np.minimum(_tail(sizes, freedom)[:, None], chances).mean(axis=1)
    beyond_chance = ranks - np.ceil(special.pdtrik(1 - _SURPRISE, as_strong))
    if beyond_chance.max() > _FEW * result.n_edges:
        return ""
    return (
        f"Chance alone would give about as many edges. The network has {result.n_edges:,}, few of "
        "which stand out, and among independent variables about "
        f"{max(round(expected), 1):,} pairs would have a covariance above alpha. "
        f"{advice_to_test(problem.covariance)}"
    )


def advice_to_test(covariance: Covariance) -> str:
    step = "significant_edges keeps only the edges that pass a test."
    if covariance.n_samples is None:
        return f"Given the samples, {step}"
    if changes := changes_for_regression(covariance):
        return f"With {changes}, {step}"
    return f"Instead of an alpha, {step}"


def _degrees_of_freedom(
    problem: Problem, n_samples: int | None, observations: Observations | None
) -> float | None:
    """Those of a Pearson correlation that varies by chance as much as these do."""
    if observations is not None and observations.former is not None:
        return _shuffled_freedom(observations.former)
    count = effective_samples(problem.covariance, n_samples)
    return None if count is None or count < _FEWEST_SAMPLES else count - 2


def _shuffled_freedom(former: Former) -> float | None:
    """Polychoric and pairwise correlations vary more. Shuffling each variable shows how much."""
    rng = np.random.default_rng(0)
    lines = former.lines[np.resize(rng.permutation(len(former.lines)), _SHUFFLED)]
    for line in lines:  # the gaps stay, and with them the rows that a pair shares
        line[~np.isnan(line)] = rng.permutation(line[~np.isnan(line)])
    shuffled = Former(lines.T, former.correlation, None).correlations(np.arange(lines.shape[1]))
    variance = float(np.square(shuffled[np.triu_indices(_SHUFFLED, 1)]).mean())
    return 1 / variance - 1 if 0 < variance < 1 / (_FEWEST_SAMPLES - 2) else None


def _tail(sizes: Array, freedom: float) -> Array:
    """The probability that the correlation of two independent variables exceeds each size."""
    return np.asarray(special.betainc(freedom / 2, 0.5, 1 - np.minimum(sizes, 1) ** 2))


def _some_pairs(problem: Problem) -> tuple[int, Array, Array]:
    """How many pairs are allowed, and the rows and columns of a sample of them."""
    rng = np.random.default_rng(0)
    n = problem.covariance.n
    if (allowed := problem.penalty.allowed) is not None:
        rows, columns, _ = allowed.take(rng.integers(allowed.size, size=_SAMPLED_PAIRS))
        return allowed.size, rows, columns
    rows = rng.integers(n, size=_SAMPLED_PAIRS)
    return n * (n - 1) // 2, rows, (rows + rng.integers(1, n, _SAMPLED_PAIRS)) % n


def _strongest(problem: Problem, edges: Pairs) -> tuple[Array, Array]:
    """Some counts of edges, and the size of correlation that so many reach."""
    stride = math.ceil(edges.size / _SAMPLED_EDGES)
    rows, columns, _ = edges.take(slice(None, None, stride))
    sizes = np.abs(problem.covariance.entries(rows, columns)) / _scales(problem, rows, columns)
    ranks = np.unique(np.geomspace(1, len(sizes), _RANKS).round().astype(int))
    return stride * ranks, np.sort(sizes)[-ranks]


def _scales(problem: Problem, rows: Array, columns: Array) -> Array:
    variances = problem.covariance.plain_variances
    return np.asarray(np.sqrt(variances[rows] * variances[columns]))
