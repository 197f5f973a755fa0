"""Choosing a way to invert by its predicted cost. Times are rough, and only their ratios matter."""

import math
from collections.abc import Sequence

import numpy as np

from maxdet.chordal.embedding import embed
from maxdet.chordal.ordering import available_orderings
from maxdet.chordal.supernodes import find_supernodes
from maxdet.runtime.errors import TooLargeError
from maxdet.runtime.jit import Array
from maxdet.runtime.memory import available_bytes, fits, format_bytes
from maxdet.solvers.exact.inverses.chordal import ChordalInverter, product_seconds
from maxdet.solvers.exact.inverses.dense import DenseInverter
from maxdet.solvers.exact.inverses.inverse import Inverter
from maxdet.solvers.exact.inverses.pattern import Pattern
from maxdet.solvers.exact.inverses.push import PushInverter, probe

_NOT_WORTH_CHOOSING = 0.1  # seconds
_NEWTON_STEPS, _PRODUCTS, _SWEEPS = 8, 50, 12
_SECONDS_PER_PUSH = 2e-8  # per multiply-add of the last evaluation, for the whole solve
_FINAL_DROP = 1e-5


def choose_inverter(
    pattern: Pattern, bounds: Array, x: Array, has_outside: bool, allowed: Sequence[str]
) -> Inverter:
    """The cheapest of the allowed ways that fits in memory. `x` is like the answer."""
    sizes = np.diff(bounds).astype(float)
    seconds, needed = {}, {"dense": 48 * float(np.square(sizes).sum())}
    if "dense" in allowed and fits(needed["dense"]):
        inverting = (sizes**3 / 3e10 + 4e-8 * sizes**2).sum()
        sweep = 1.5e-10 * pattern.size * sizes.max() + 3e-9 * np.square(sizes).sum()
        seconds["dense"] = inverting + _SWEEPS * sweep
        if seconds["dense"] < _NOT_WORTH_CHOOSING:
            return DenseInverter(pattern, bounds)
    if list(allowed) == ["push"]:
        return PushInverter(pattern)
    affordable = seconds.get("dense", math.inf) / (pattern.n * _SECONDS_PER_PUSH)
    if "push" in allowed and math.isfinite(work := probe(pattern, x, _FINAL_DROP, affordable)):
        seconds["push"] = pattern.n * (_SECONDS_PER_PUSH * work + 1e-5)

    # Checking the pairs outside the pattern takes a solve for each column, twice or so.
    per_factor_value = 3e-10 * pattern.n * has_outside
    if "chordal" in allowed and per_factor_value * pattern.size < min(
        seconds.values(), default=math.inf
    ):
        graph = pattern.pairs(x).to_graph(pattern.n)
        embedding = embed(graph, available_orderings()[0])
        nodes = find_supernodes(embedding, padded=True)
        needed["chordal"] = 8 * (9 * nodes.n_values + 3.0 * nodes.widest**2)
        own = (_PRODUCTS + _NEWTON_STEPS) * (product_seconds(nodes) + 2e-7 * pattern.size)
        own += per_factor_value * (nodes.n_values + 20 * pattern.n)
        if fits(needed["chordal"]) and own < min(seconds.values(), default=math.inf):
            return ChordalInverter(pattern, embedding, nodes)
    if not seconds:
        least = min(size for name, size in needed.items() if name in allowed)
        raise TooLargeError(
            f"A strongly coupled component of {pattern.n:,} variables needs {format_bytes(least)} "
            f"of memory to factor and {format_bytes(available_bytes())} is available: raise alpha, "
            "or give a prior."
        )
    cheapest = min(seconds, key=seconds.__getitem__)
    return PushInverter(pattern) if cheapest == "push" else DenseInverter(pattern, bounds)
