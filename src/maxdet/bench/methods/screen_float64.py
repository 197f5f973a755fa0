"""`maxdet.threshold` on its float64 kernel."""

from functools import partial

from maxdet.bench.methods import screen

PROBLEMS, TOLERANCES, prepare = ("GL",), None, screen.prepare
solve = partial(screen.solve, kernel="float64")
