"""Timing the latent-variable model: its methods, the process that runs one, and one scorer."""
