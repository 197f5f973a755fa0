"""The level and the power of the edge tests, on Gaussian samples of many kinds of network.

Each figure is a mean over seeds, which draw both the network and the samples. There are 20 seeds,
or fewer above 200 variables, and ten times as many where there is no graph, since the false share
is then all or nothing. The de-sparsified lasso tests the entries of 2X - XCX, where X is the
graphical lasso of the correlations at alpha = √(log n / N), by the same rule of Benjamini and
Hochberg. It runs on the first quarter of the seeds, and the last column of each table gives the
edge tests' true edges on those seeds as a share of its own.
"""

import math
import warnings
from collections.abc import Iterator

import numpy as np
from scipy import special

import maxdet
from maxdet.bench.measurements import Figure
from maxdet.bench.problems.networks import NETWORKS, draw_samples
from maxdet.bench.storage import Record
from maxdet.inference.edges.statistics import q_values
from maxdet.runtime.jit import Array

LEVELS = (0.05, 0.1)
_SEEDS, _VARIABLES_IN_ALL, _FEWEST_SEEDS = 20, 4000, 4
_MORE_WITHOUT_GRAPH = 10
_PEERS_SHARE = 4
_PEERS_TOLERANCE = 1e-3  # far below the noise of an entry


def measure(settings: Record, n: int = 200, samples: int = 400) -> Iterator[Figure]:
    for kind in NETWORKS:
        n_seeds = max(min(_SEEDS, _VARIABLES_IN_ALL // n), _FEWEST_SEEDS)
        if kind == "no graph":
            n_seeds *= _MORE_WITHOUT_GRAPH
        ours, peers = [], []
        for seed in range(n_seeds):
            rng = np.random.default_rng([seed, n, samples])
            precision = NETWORKS[kind](n, rng)
            table = draw_samples(precision, samples, rng)
            ours.append(scores(tested_q_values(table), precision))
            if seed < n_seeds // _PEERS_SHARE:
                peers.append(scores(desparsified_q_values(table), precision))
        title = f"{n:,} variables and {samples:,} samples"
        yield from _figures(title, kind, np.array(ours), np.array(peers))


def tested_q_values(table: Array) -> Array:
    """Of the pairs above the diagonal; one for those that pass at no level."""
    with warnings.catch_warnings(action="ignore"):
        edges = maxdet.significant_edges(table, max(LEVELS), standardize=True).table
    adjusted = np.ones((table.shape[1],) * 2)
    adjusted[edges["source"], edges["target"]] = edges["q_value"]
    return adjusted[np.triu_indices(len(adjusted), 1)]


def desparsified_q_values(table: Array) -> Array:
    count, n = table.shape
    correlations, alpha = np.corrcoef(table.T), math.sqrt(math.log(n) / count)
    fit = maxdet.graphical_lasso(correlations, alpha, precomputed=True, tol=_PEERS_TOLERANCE)
    x = fit.precision.toarray()
    variances = (np.outer(x.diagonal(), x.diagonal()) + x**2) / count
    z = ((2 * x - x @ correlations @ x) / np.sqrt(variances))[np.triu_indices(n, 1)]
    return q_values(2 * special.ndtr(-np.abs(z)), len(z))


def scores(adjusted: Array, precision: Array) -> Array:
    """A row for each level: the share of found edges that are false, and of true ones found."""
    is_true = precision[np.triu_indices(len(precision), 1)] != 0
    is_found = adjusted <= np.array(LEVELS)[:, None]
    hits, found = (is_found & is_true).sum(axis=1), is_found.sum(axis=1)
    power = hits / is_true.sum() if is_true.any() else np.full(len(LEVELS), np.nan)
    return np.column_stack([(found - hits) / np.maximum(found, 1), power])


def _figures(title: str, kind: str, ours: Array, peers: Array) -> Iterator[Figure]:
    """`ours` and `peers` hold the `scores` of each seed."""
    row = {"network": kind}
    for place, level in enumerate(LEVELS):
        yield Figure(title, float(ours[:, place, 0].mean()), "", row, f"false at {level:.0%}")
    last = f"at {LEVELS[-1]:.0%}"
    peers_false, peers_found = peers[:, -1].mean(axis=0).tolist()
    beside = float(ours[: len(peers), -1, 1].mean())
    yield Figure(title, float(ours[:, -1, 1].mean()), "", row, f"found {last}")
    yield Figure(title, peers_false, "", row, f"de-sparsified: false {last}")
    yield Figure(title, peers_found, "", row, f"de-sparsified: found {last}")
    yield Figure(title, beside / peers_found if peers_found else math.nan, "", row, "ratio found")
