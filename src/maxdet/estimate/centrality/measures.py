"""The measures of centrality, as qgraph's `centrality_auto` defines them."""

from collections.abc import Iterable

import numpy as np
from scipy import sparse

from maxdet.estimate.network import partial_network
from maxdet.runtime.errors import InputError
from maxdet.runtime.jit import Array

MEASURES = ("degree", "strength", "expected_influence", "betweenness", "closeness", "community")
ROUTE_MEASURES = ("betweenness", "closeness")


def check_measures(measures: str | Iterable[str]) -> list[str]:
    is_one = isinstance(measures, str) or not isinstance(measures, Iterable)
    asked = [measures] if is_one else list(measures)
    for name in asked:
        if not isinstance(name, str) or name not in MEASURES:
            raise InputError(f"There is no measure {name!r}: choose from {', '.join(MEASURES)}.")
    if not asked:
        raise InputError(f"No measure was named: choose from {', '.join(MEASURES)}.")
    return list(dict.fromkeys(map(str, asked)))


def route_work(precision: sparse.csr_array) -> float:
    """How many arcs ROUTE_MEASURES visit: for each variable, all those of its component."""
    from scipy.sparse.csgraph import connected_components

    component = connected_components(precision, directed=False)[1]
    degrees = np.diff(precision.indptr) - 1
    return float(np.bincount(component) @ np.bincount(component, degrees))


def centralities(
    precision: sparse.csr_array,
    measures: str | Iterable[str] = MEASURES,
    progress: bool | None = False,
) -> dict[str, Array]:
    """A value for each variable, by each of these measures. No other measure is computed."""
    asked = check_measures(measures)
    network = partial_network(precision)
    weights = abs(network)
    found = {
        "degree": np.diff(network.indptr).astype(np.int64),
        "strength": weights.sum(axis=1),
        "expected_influence": network.sum(axis=1),
    }
    # Imported only now, since these load Numba.
    if any(name in asked for name in ROUTE_MEASURES):
        from maxdet.estimate.centrality.routes import betweenness_and_closeness

        found["betweenness"], found["closeness"] = betweenness_and_closeness(weights, progress)
    if "community" in asked:
        from maxdet.estimate.centrality.communities import communities

        found["community"] = communities(weights)
    return {name: found[name] for name in asked}
