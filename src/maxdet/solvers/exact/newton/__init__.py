"""Projected Newton-CG on the graphical lasso's own objective, with any way to invert."""
