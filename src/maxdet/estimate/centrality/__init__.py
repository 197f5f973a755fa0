"""How central each variable of a network is, and which community it belongs to."""

from maxdet.estimate.centrality.measures import MEASURES, centralities, check_measures

__all__ = ["MEASURES", "centralities", "check_measures"]
