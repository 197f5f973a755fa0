"""How well each method and correlation finds a known graph, on three kinds of samples.

The graph is planar, with partial correlations of both signs. Skewed samples are exponentials of
the Gaussian ones. In contaminated samples 5% of the rows have a shock of 10 standard deviations in
three variables. Polychoric correlations see the samples cut into five levels. F1 is the harmonic
mean of the share of found edges that are true and the share of true edges that are found. Each
figure is a mean over three graphs. A cell is blank where the edge tests refuse the correlation.
"""

import math
import warnings
from collections.abc import Iterator
from itertools import product
from typing import Any, NamedTuple

import numpy as np

import maxdet
from maxdet.bench.measurements import Figure
from maxdet.bench.problems.generators import delaunay
from maxdet.bench.storage import Record
from maxdet.problem.data_options import CORRELATIONS
from maxdet.runtime.jit import Array

TESTS = "tests at 5%"
METHODS: dict[str, dict[str, Any]] = {
    TESTS: {"fdr": 0.05},
    "EBIC": {"by": "ebic"},
    "EBIC with refit": {"by": "ebic", "refit": True},
    "StARS": {"by": "stars"},
    "cross-validation": {"by": "cv"},
}
SEEDS = (0, 1, 2)
_TESTED_CORRELATIONS = ("pearson", "normal_scores")
_LEAST_EIGENVALUE = 0.25  # of the precision, whose diagonal is one
_SHOCKED_SHARE = 0.05
_SHOCKED_VARIABLES = 3
_SHOCK = 10.0
_LEVEL_ENDS = (0.4, 0.65, 0.8, 0.92)  # as quantiles: most answers are low


class Recovery(NamedTuple):
    """What a method found of a known graph."""

    n_edges: int
    n_right: int
    n_true: int
    notes: list[str]

    @classmethod
    def of(cls, edges: Any, truth: Array, notes: list[str]) -> "Recovery":
        """`edges` is a table with a source and a target."""
        ends = edges["source"].to_numpy(int), edges["target"].to_numpy(int)
        n_true = np.count_nonzero(np.triu(truth, 1))
        return cls(len(edges), int(np.count_nonzero(truth[ends])), int(n_true), notes)

    @property
    def false_share(self) -> float:
        return (self.n_edges - self.n_right) / max(self.n_edges, 1)

    @property
    def found_share(self) -> float:
        return self.n_right / self.n_true

    @property
    def f1(self) -> float:
        return 2 * self.n_right / (self.n_edges + self.n_true)


def recover(method: str, table: Array, truth: Array, **options: Any) -> Recovery:
    """The variables are standardised. `truth` is not zero where two of them are linked."""
    options |= METHODS[method] | {"standardize": True}
    with warnings.catch_warnings(action="ignore"):
        if method == TESTS:
            tests = maxdet.significant_edges(table, **options)
            edges, notes = tests.table, tests.notes
        else:
            chosen = maxdet.select_alpha(table, **options)
            edges, notes = chosen.result.edges(), chosen.notes
    return Recovery.of(edges, truth, notes)


def shares(recoveries: list[Recovery], row: dict[str, str], method: str) -> Iterator[Figure]:
    """The false share is blank if no edge was ever found. Else an empty network counts as 0."""
    false = 100 * float(np.mean([own.false_share for own in recoveries]))
    found = 100 * float(np.mean([own.found_share for own in recoveries]))
    if not any(own.n_edges for own in recoveries):
        false = math.nan
    yield Figure("Edges that are false", round(false, 1), "%", row, method)
    yield Figure("True edges that are found", round(found, 1), "%", row, method)


def measure(settings: Record, n: int = 60, samples: int = 400) -> Iterator[Figure]:
    problems = [draw_problem(n, samples, seed) for seed in SEEDS]
    for kind, correlation, method in product(problems[0][1], CORRELATIONS, METHODS):
        row = {"N": f"{samples:,}", "samples": kind, "correlation": correlation}
        if method == TESTS and correlation not in _TESTED_CORRELATIONS:
            yield Figure(f"F1 among {n} variables", math.nan, "", row, method)
            continue
        scores = []
        for truth, tables in problems:
            table = _in_levels(tables[kind]) if correlation == "polychoric" else tables[kind]
            scores.append(recover(method, table, truth, correlation=correlation).f1)
        yield Figure(f"F1 among {n} variables", round(float(np.mean(scores)), 2), "", row, method)


def draw_problem(n: int, count: int, seed: int) -> tuple[Array, dict[str, Array]]:
    """Which variables are linked, and the samples of each kind."""
    rng = np.random.default_rng([seed, 3])
    graph = np.zeros((n, n), bool)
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
    return truth | truth.T, {
        "Gaussian": gaussian,
        "skewed": np.exp(gaussian),
        "contaminated": shocked,
    }


def _in_levels(table: Array) -> Array:
    return np.sum([table > ends for ends in np.quantile(table, _LEVEL_ENDS, axis=0)], 0, float)
