"""Each method on a grid whose variables also share three hidden factors.

The factors' loadings are normal, and together they hold about half of the variance. They are
ignored, removed as principal components, or given as covariates. Each figure is a mean over three
draws. The share of false edges is blank where a method never found an edge.
"""

from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np

from maxdet.bench.measurements import Figure
from maxdet.bench.measurements.selection_study import METHODS, SEEDS, recover, shares
from maxdet.bench.problems.networks import NETWORKS, draw_samples
from maxdet.bench.storage import Record
from maxdet.runtime.jit import Array

FACTORS = 3
_LOADING = 0.6  # their standard deviation, on variables of unit variance
_REMEDIES = ("ignored", "n_factors=3", "covariates")


def measure(settings: Record, n: int = 100, samples: int = 400) -> Iterator[Figure]:
    for remedy, method in product(_REMEDIES, METHODS):
        recoveries = []
        for seed in SEEDS:
            truth, table, factors = draw_with_factors("grid", n, samples, seed)
            options: dict[str, Any] = {}
            if remedy == "covariates":
                options["covariates"] = factors
            elif remedy != "ignored":
                options["n_factors"] = FACTORS
            recoveries.append(recover(method, table, truth, **options))
        sizes = {"n": f"{n:,}", "N": f"{samples:,}"}
        yield from shares(recoveries, sizes | {"factors": remedy}, method)
        if remedy == "ignored":
            named = sum(f"n_factors={FACTORS} " in " ".join(own.notes) for own in recoveries)
            yield Figure("Draws in which a note says n_factors=3", named, "", sizes, method)


def draw_with_factors(graph: str, n: int, samples: int, seed: int) -> tuple[Array, Array, Array]:
    """The precision given the factors, the samples, and the factors."""
    rng = np.random.default_rng(seed)
    truth = NETWORKS[graph](n, rng)
    table = draw_samples(truth, samples, rng)
    factors = rng.standard_normal((samples, FACTORS))
    table = table / table.std(axis=0) + factors @ rng.normal(0, _LOADING, (FACTORS, n))
    return truth, table, factors
