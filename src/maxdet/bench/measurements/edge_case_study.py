"""The edge tests at 5% on the graphs of case study 2, against the paper's choice of alpha.

The truth and the samples are those of the case study, with seed 0. The paper's alpha keeps as many
pairs as are true, which it takes the truth to know, and finding it is not timed. The error is the
Frobenius norm of the estimate less the truth, over that of the truth. The tests' time includes
their maximum-likelihood estimate. Each time is the lesser of two runs.
"""

import math
import warnings
from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import norm

import maxdet
from maxdet.bench.measurements import Figure, timed
from maxdet.bench.problems.graphs import graph_of
from maxdet.bench.problems.instances import true_precision
from maxdet.bench.problems.sampling import draw
from maxdet.bench.storage import Record
from maxdet.problem.pairs import Pairs, entries_of
from maxdet.runtime.jit import Array

# The paper's graphs by their sizes. Any other size gives a planar graph.
_GRAPHS = {
    3918: "VDOL/freeFlyingRobot_7",
    10000: "Bai/cryg10000",
    14734: "Averous/epb1",
    57735: "Grund/bayer01",
}
_TITLE = "Case study 2"
_REPEATS = 2


def measure(settings: Record, n: int = 3918, samples: int = 5000) -> Iterator[Figure]:
    source = {"kind": "generated", "generator": "planar", "name": f"planar {n:,}", "n": n}
    if n in _GRAPHS:
        group, name = _GRAPHS[n].split("/")
        source = {"kind": "suitesparse", "group": group, "name": name}
    graph = graph_of(source | {"seed": 0}, settings)
    truth = true_precision(graph, settings["drop"], np.random.default_rng([0, 0]))
    table = np.vstack(list(draw(truth, samples, 0)))
    alpha = maxdet.threshold(table, n_edges=Pairs.of(truth).size, assume_centered=True).alpha
    fit_seconds, fit = timed(
        partial(maxdet.graphical_lasso, table, alpha, assume_centered=True), _REPEATS
    )
    with warnings.catch_warnings(action="ignore"):
        seconds, tests = timed(
            partial(maxdet.significant_edges, table, assume_centered=True), _REPEATS
        )

    row = {"graph": str(source["name"]), "method": "the paper's alpha"}
    edges = Pairs.of(fit.precision)
    yield from _recovery(row, edges.rows, edges.columns, fit.precision, truth)
    yield Figure(_TITLE, fit_seconds, "s", row, "time")
    row = row | {"method": "tests at 5%"}
    ends = tests.table["source"].to_numpy(), tests.table["target"].to_numpy()
    yield from _recovery(row, *ends, tests.result.precision if tests.result else None, truth)
    yield Figure(_TITLE, seconds, "s", row, "time")
    yield Figure(_TITLE, seconds / fit_seconds, "", row, "time over one fit's")


def _recovery(
    row: dict[str, str],
    sources: Array,
    targets: Array,
    estimate: sparse.csr_array | None,
    truth: sparse.csr_array,
) -> Iterator[Figure]:
    hits = int(np.count_nonzero(entries_of(truth, sources, targets)))
    error = math.nan if estimate is None else float(norm(estimate - truth) / norm(truth))
    yield Figure(_TITLE, (len(sources) - hits) / max(len(sources), 1), "", row, "false")
    yield Figure(_TITLE, hits / Pairs.of(truth).size, "", row, "found")
    yield Figure(_TITLE, error, "", row, "error")
