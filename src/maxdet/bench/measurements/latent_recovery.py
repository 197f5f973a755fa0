"""The latent-variable model on known networks whose variables also share three hidden factors.

The factors' loadings are normal, and together they hold about half of the variance. The latent
model chooses its alpha and its rank, and is scored on all its edges and on those that its refit
confirms. The others are told that there are three factors, and remove so many principal components.
Under covariates the factors are known. Each figure is a mean over three draws. With few variables,
EBIC with refit is not run after removing components, since each choice then takes minutes.
"""

import warnings
from collections.abc import Iterator

import maxdet
from maxdet.bench.measurements import Figure
from maxdet.bench.measurements.selection_factors import FACTORS, draw_with_factors
from maxdet.bench.measurements.selection_study import SEEDS, TESTS, Recovery, recover, shares
from maxdet.bench.storage import Record

LATENT = "latent model"
_GRAPHS = ("grid", "random", "hubs", "scale-free")
_REFIT = "EBIC with refit"
_QUICK_REFITS = 100  # variables


def measure(
    settings: Record, n: int = 200, samples: int = 5000, graphs: tuple[str, ...] = _GRAPHS
) -> Iterator[Figure]:
    for graph in graphs:
        found: dict[str, list[Recovery]] = {}
        ranks = []
        for seed in SEEDS:
            truth, table, factors = draw_with_factors(graph, n, samples, seed)
            with warnings.catch_warnings(action="ignore"):
                result = maxdet.latent_graphical_lasso(table, standardize=True)
            edges = result.edges()
            ranks.append(result.rank)
            recoveries = {
                LATENT: Recovery.of(edges, truth, result.notes),
                "its confirmed edges": Recovery.of(edges[edges["confirmed"]], truth, []),
                f"n_factors, {TESTS}": recover(TESTS, table, truth, n_factors=FACTORS),
                f"covariates, {_REFIT}": recover(_REFIT, table, truth, covariates=factors),
            }
            if n >= _QUICK_REFITS:
                removed = recover(_REFIT, table, truth, n_factors=FACTORS)
                recoveries[f"n_factors, {_REFIT}"] = removed
            for method, recovery in recoveries.items():
                found.setdefault(method, []).append(recovery)
        row = {"graph": graph, "n": f"{n:,}", "N": f"{samples:,}"}
        for method, own in found.items():
            yield from shares(own, row, method)
        yield Figure("Draws in which the rank is 3", ranks.count(FACTORS), "", row, LATENT)
