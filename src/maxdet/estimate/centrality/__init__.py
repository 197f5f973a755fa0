"""How central each variable of a network is, and which community it belongs to."""

from maxdet.estimate.centrality.measures import (
    MEASURES,
    ROUTE_MEASURES,
    centralities,
    check_measures,
    route_work,
)

__all__ = ["MEASURES", "ROUTE_MEASURES", "centralities", "check_measures", "route_work"]
