"""One pass over the tiles of a covariance: its memory, checkpoints and cluster."""
