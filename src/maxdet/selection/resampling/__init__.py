"""Fits on many resamples of the rows: on threads or a cluster, with checkpoints."""
