"""How well each rule and correlation finds a known graph, on three kinds of samples.

The graph is planar, with partial correlations of both signs. Skewed samples are exponentials of
the Gaussian ones. In contaminated samples 5% of the rows have a shock of 10 standard deviations in
three variables. Polychoric correlations see the samples cut into five levels. F1 is the harmonic
mean of the share of found edges that are true and the share of true edges that are found. Each
figure is a mean over three graphs.
"""

import warnings
from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np

import maxdet
from maxdet.bench.measurements import Figure
from maxdet.bench.problems.generators import delaunay
from maxdet.bench.storage import Record
from maxdet.problem.observations import CORRELATIONS
from maxdet.runtime.jit import Array

RULES: dict[str, dict[str, Any]] = {
    "EBIC": {"by": "ebic"},
    "EBIC with refit": {"by": "ebic", "refit": True},
    "cross-validation": {"by": "cv"},
    "StARS": {"by": "stars"},
}
_SEEDS = (0, 1, 2)
_LEAST_EIGENVALUE = 0.25  # of the precision, whose diagonal is one
_SHOCKED_SHARE, _SHOCKED_VARIABLES, _SHOCK = 0.05, 3, 10.0
_LEVEL_ENDS = (0.4, 0.65, 0.8, 0.92)  # as quantiles: most answers are low


def measure(settings: Record, n: int = 60, samples: int = 400) -> Iterator[Figure]:
    problems = [draw_problem(n, samples, seed) for seed in _SEEDS]
    yield Figure("True edges", float(np.mean([truth.sum() for truth, _ in problems])))
    for kind, correlation, rule in product(problems[0][1], CORRELATIONS, RULES):
        scores = []
        for seed, (truth, tables) in zip(_SEEDS, problems, strict=True):
            table = _in_levels(tables[kind]) if correlation == "polychoric" else tables[kind]
            options: Any = {"correlation": correlation, "standardize": True, "seed": seed}
            with warnings.catch_warnings(action="ignore"):
                found = maxdet.select_alpha(table, **options, **RULES[rule]).result
            edges = np.triu(found.precision.toarray() != 0, 1)
            scores.append((f1_score(edges, truth), found.n_edges))
        for what, mean in zip(("F1", "edges"), np.mean(scores, axis=0).tolist(), strict=True):
            yield Figure(f"{samples:,} {kind} samples, {correlation}, {rule}: {what}", mean)


def f1_score(edges: Array, truth: Array) -> float:
    return float(2 * (edges & truth).sum() / (edges.sum() + truth.sum()))


def draw_problem(n: int, count: int, seed: int) -> tuple[Array, dict[str, Array]]:
    """The true edges above the diagonal, and the samples of each kind."""
    rng, graph = np.random.default_rng([seed, 3]), np.zeros((n, n), bool)
    graph[delaunay(n, 0, rng)] = True
    truth = np.triu(graph | graph.T, 1)
    weights = truth * rng.uniform(0.5, 1, (n, n)) * rng.choice([-1, 1], (n, n))
    weights += weights.T
    precision = np.eye(n) - weights * (1 - _LEAST_EIGENVALUE) / np.linalg.eigvalsh(weights)[-1]
    gaussian = rng.standard_normal((count, n)) @ np.linalg.inv(np.linalg.cholesky(precision))
    gaussian /= np.sqrt(np.linalg.inv(precision).diagonal())
    shocked = gaussian.copy()
    for row in rng.choice(count, round(_SHOCKED_SHARE * count), replace=False):
        shocked[row, rng.choice(n, _SHOCKED_VARIABLES, replace=False)] += _SHOCK
    return truth, {"Gaussian": gaussian, "skewed": np.exp(gaussian), "contaminated": shocked}


def _in_levels(table: Array) -> Array:
    return np.sum([table > ends for ends in np.quantile(table, _LEVEL_ENDS, axis=0)], 0, float)
