"""Each method on Gaussian samples of known networks, with its defaults.

Each figure is a mean over three draws of the network and its samples. The share of false edges is
blank where a method never found an edge.
"""

from collections.abc import Iterator
from itertools import product

import numpy as np

from maxdet.bench.measurements import Figure
from maxdet.bench.measurements.selection_study import METHODS, SEEDS, recover, shares
from maxdet.bench.problems.networks import NETWORKS, draw_samples
from maxdet.bench.storage import Record

KINDS = ("band", "hubs", "random", "scale-free", "grid", "cliques", "no graph")


def measure(settings: Record, n: int = 100, samples: int = 400) -> Iterator[Figure]:
    sizes = {"n": f"{n:,}", "N": f"{samples:,}"}
    for kind, method in product(KINDS, METHODS):
        recoveries = []
        for rng in map(np.random.default_rng, SEEDS):
            truth = NETWORKS[kind](n, rng)
            recoveries.append(recover(method, draw_samples(truth, samples, rng), truth))
        if kind == "no graph":
            n_edges = round(float(np.mean([own.n_edges for own in recoveries])), 1)
            yield Figure("Edges found among independent variables", n_edges, "", sizes, method)
        else:
            yield from shares(recoveries, sizes | {"network": kind}, method)
