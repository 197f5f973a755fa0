"""The table that --nodes writes."""

import warnings
from argparse import Namespace

import numpy as np

from maxdet.estimate.centrality import MEASURES, ROUTE_MEASURES, centralities, route_work
from maxdet.estimate.result import GraphicalLassoResult
from maxdet.runtime.jit import Array

_WORK_UNASKED = 4e8  # arcs visited: some ten seconds of one core, during which no output is written


def node_table(arguments: Namespace, result: GraphicalLassoResult) -> dict[str, Array]:
    measures = arguments.measures or _affordable_measures(result)
    progress = False if arguments.quiet else None
    names = np.fromiter(result.names or range(result.precision.shape[0]), object)
    return {"variable": names} | centralities(result.precision, measures, progress)


def _affordable_measures(result: GraphicalLassoResult) -> list[str]:
    if route_work(result.precision) <= _WORK_UNASKED:
        return list(MEASURES)
    warnings.warn(
        "--nodes leaves out betweenness and closeness, which are slow in so large a network. "
        f"--measures {' '.join(MEASURES)} waits for them.",
        stacklevel=2,
    )
    return [name for name in MEASURES if name not in ROUTE_MEASURES]
