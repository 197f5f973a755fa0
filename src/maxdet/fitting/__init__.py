"""One fit, and a path of alphas."""
