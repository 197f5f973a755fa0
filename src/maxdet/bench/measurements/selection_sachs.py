"""Each method on the signalling data of Sachs and others (2005), against their accepted network.

The data are the logarithms of 11 proteins and lipids in single cells, under nine conditions. The
accepted network has 20 edges. It is directed, so an edge of ours that it lacks need not be false:
two causes of one effect are linked, given that effect.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from maxdet.bench.datasets import sachs_network, sachs_proteins
from maxdet.bench.measurements import Figure
from maxdet.bench.measurements.selection_study import METHODS, recover
from maxdet.bench.storage import Record


def measure(settings: Record) -> Iterator[Figure]:
    cells = sachs_proteins(settings)
    conditions = cells.pop("condition").to_numpy(str)
    logarithms = np.log(cells.to_numpy())
    sources, targets = (
        cells.columns.get_indexer(names) for _, names in sachs_network(settings).items()
    )
    truth = np.zeros((cells.shape[1], cells.shape[1]), bool)
    truth[sources, targets] = truth[targets, sources] = True
    # The cells come sorted by condition, and consecutive folds would each hold out whole ones.
    order = np.random.default_rng(0).permutation(len(cells))
    cases: dict[str, tuple[Any, dict[str, Any]]] = {
        "the first condition": (logarithms[conditions == conditions[0]], {}),
        "all, pooled": (logarithms[order], {}),
        "all, with the condition as a covariate": (
            logarithms[order],
            {"covariates": conditions[order]},
        ),
    }
    for name, (table, options) in cases.items():
        row = {"cells": name, "N": f"{len(table):,}"}
        for method in METHODS:
            found = recover(method, table, truth, **options)
            yield Figure("Accepted edges found, of 20", found.n_right, "", row, method)
            yield Figure("Other edges found, of 35", found.n_edges - found.n_right, "", row, method)
