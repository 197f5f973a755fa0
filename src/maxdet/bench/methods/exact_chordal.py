"""`exact` with path="chordal", to judge the automatic choice."""

from functools import partial

from maxdet.bench.methods import exact

PROBLEMS, TOLERANCES, prepare = exact.PROBLEMS, exact.TOLERANCES, exact.prepare
solve = partial(exact.solve, inversion="chordal")
