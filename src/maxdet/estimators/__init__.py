"""Estimators for scikit-learn. Pickles of version 1 find their classes here."""

from maxdet.estimators.base import DENSE_UP_TO
from maxdet.estimators.cross_validated import GraphicalLassoCV
from maxdet.estimators.fixed import GraphicalLasso
from maxdet.estimators.selected import GraphicalLassoSelect

__all__ = ["DENSE_UP_TO", "GraphicalLasso", "GraphicalLassoCV", "GraphicalLassoSelect"]
