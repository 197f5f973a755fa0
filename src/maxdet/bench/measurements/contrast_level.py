"""How often `compare_networks` rejects at the 5% level, on samples from known networks.

The network is a chain with partial correlations of 0.35, and the samples are standardised. Unless
a row gives alpha, each group chooses it by EBIC. There are 19 permutations, so a test rejects if
none of them reaches the real groups. A test that holds its level rejects equal networks 5% of the
time at most, up to the standard error that is given. In the last row the networks do differ.
"""

import math
import warnings
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

import maxdet
from maxdet.bench.measurements import Figure
from maxdet.bench.storage import Record
from maxdet.runtime.jit import Array

LEVEL = 0.05
_PERMUTATIONS = 19
_PARTIAL = 0.35
_SHIFT = 2.0  # the spread of the first group's means, in about standard deviations
_DEGREES_OF_FREEDOM = 5
_WITHIN_SUBJECT = 0.8  # the correlation of a subject's two samples


class Case(NamedTuple):
    sizes: tuple[int, ...]
    has_heavy_tails: bool = False
    is_shifted: bool = False
    is_paired: bool = False
    lacks_an_edge: bool = False  # the first group does
    align: bool = True
    alpha: float | None = None


CASES = {
    "60 and 300 samples": Case((60, 300)),
    "60, 120 and 300 samples": Case((60, 120, 300)),
    "60 and 300, from Student's t with 5 degrees of freedom": Case((60, 300), has_heavy_tails=True),
    "60 and 300, with other means and scales": Case((60, 300), is_shifted=True),
    "the same, at alpha 0.15": Case((60, 300), is_shifted=True, alpha=0.15),
    "the same, at alpha 0.15 with align=False": Case(
        (60, 300), is_shifted=True, align=False, alpha=0.15
    ),
    "100 subjects twice, with other means and scales": Case(
        (100, 100), is_shifted=True, is_paired=True
    ),
    "200 and 600, and the first lacks an edge": Case((200, 600), lacks_an_edge=True),
}


def measure(settings: Record, n: int = 10, samples: int = 300) -> Iterator[Figure]:
    """`samples` is the number of data sets in each case."""
    for name, case in CASES.items():
        found = np.array([p_values(case, n, seed, _PERMUTATIONS) for seed in range(samples)])
        shares = 100 * np.mean(found <= LEVEL, axis=0)
        for column, share in zip(("structure", "strength"), shares.tolist(), strict=True):
            yield Figure("Data sets rejected", share, "%", name, column)
    error = 100 * math.sqrt(LEVEL * (1 - LEVEL) / samples)
    yield Figure(f"Standard error of a rate of 5% in {samples} data sets", error, "%")


def p_values(case: Case, n: int, seed: int, n_permutations: int) -> tuple[float, float]:
    """Of structure and of strength, in one drawn data set."""
    X = _draw(case, n, np.random.default_rng(seed))
    groups = np.repeat(np.arange(len(case.sizes)), case.sizes)
    options: dict[str, Any] = {"align": case.align, "standardize": True, "progress": False}
    if case.is_paired:
        options["subjects"] = np.tile(np.arange(case.sizes[0]), 2)
    with warnings.catch_warnings(action="ignore"):
        found = maxdet.compare_networks(
            X, groups, case.alpha, "ebic", n_permutations, seed, **options
        )
    return found.p_structure, found.p_strength


def _draw(case: Case, n: int, rng: np.random.Generator) -> Array:
    noise = rng.standard_normal((sum(case.sizes), n))
    first, rest = slice(case.sizes[0]), slice(case.sizes[0], None)
    if case.is_paired:
        own = math.sqrt(1 - _WITHIN_SUBJECT**2)
        noise[rest] = _WITHIN_SUBJECT * noise[first] + own * noise[rest]
    if case.has_heavy_tails:
        noise /= np.sqrt(rng.chisquare(_DEGREES_OF_FREEDOM, (len(noise), 1)))
    precision = np.eye(n) - _PARTIAL * (np.eye(n, k=1) + np.eye(n, k=-1))
    X = noise @ np.linalg.cholesky(np.linalg.inv(precision)).T
    if case.lacks_an_edge:
        precision[0, 1] = precision[1, 0] = 0.0
        X[first] = noise[first] @ np.linalg.cholesky(np.linalg.inv(precision)).T
    if case.is_shifted:
        X[first] = X[first] * rng.lognormal(size=n) + rng.normal(0, _SHIFT, n)
    return np.asarray(X)
