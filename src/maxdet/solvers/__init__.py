"""The dual Newton-CG for max-det completion, and the exact graphical lasso."""
