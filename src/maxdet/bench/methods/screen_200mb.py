"""`maxdet.threshold` within a budget of 200 MB."""

from functools import partial

from maxdet.bench.methods import screen

PROBLEMS, TOLERANCES, prepare = ("GL",), None, screen.prepare
solve = partial(screen.solve, memory_limit=200e6)
