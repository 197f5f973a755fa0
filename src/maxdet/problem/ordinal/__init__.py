"""Correlations of the normal variables that are taken to lie behind ordinal answers."""
