"""Compiling kernels with Numba: linking, the disk cache, and saying so."""
