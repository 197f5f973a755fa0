"""Choosing a way to invert by its predicted cost. Times are rough; only their ratios matter."""

import math
from collections.abc import Sequence

import numpy as np

from maxdet.chordal.embedding import ChordalEmbedding, embed
from maxdet.chordal.ordering import available_orderings
from maxdet.chordal.supernodes import Supernodes, find_supernodes
from maxdet.runtime.errors import TooLargeError
from maxdet.runtime.jit import Array
from maxdet.runtime.memory import available_bytes, fits, format_bytes
from maxdet.solvers.exact.inverses.chordal import factor_bytes, factor_seconds
from maxdet.solvers.exact.inverses.push import probe
from maxdet.solvers.exact.subproblem import Subproblem
from maxdet.solvers.exact.working_set.ranking import likely_degrees, likely_edges, screened_degrees

_NOT_WORTH_CHOOSING = 0.05  # seconds
_SECONDS_PER_PUSH = 2e-8  # per multiply-add of the last evaluation, for the whole solve
_FINAL_DROP = 1e-5
_MODEST = 1.6e9  # bytes; to take more, the dense inversion has to be clearly the faster
_CLEARLY = 1.5
_THIN_PRIOR, _CHEAP_FLOPS = 10, 20_000  # pairs for each variable, and operations for each pair


def dense_bytes(problem: Subproblem) -> float:
    """For the coordinate ascent: S and W, in float32 if they are large, and any weights."""
    is_lean = len(problem.bounds) == 2 and problem.screened.penalty.shared_weight
    return (8 if is_lean and not problem.screened.penalty.has_prior else 16) * problem.dense_entries


def choose_inversion(problem: Subproblem, x: Array, allowed: Sequence[str]) -> str:
    """The cheapest of the allowed ways that fits in memory. `x` is like the answer."""
    model, needed = problem.model, dense_bytes(problem)
    if list(allowed) == ["dense"] and not fits(needed):
        raise TooLargeError(
            f"The dense inverse of {model.pattern.n:,} variables needs {format_bytes(needed)} of "
            f'memory and {format_bytes(available_bytes())} is available: use path="auto".'
        )
    if len(allowed) == 1:
        return allowed[0]
    n, sizes = model.pattern.n, np.diff(problem.bounds) + 0.0
    screened, degrees = screened_degrees(model), likely_degrees(model)
    entries = n + degrees.sum() / 2
    difficulty = (
        min(1 + math.log2(screened.sum() / degrees.sum() + screened.mean() / 8), 4)
        if degrees.any()
        else 1
    )
    seconds = {}
    if "dense" in allowed and needed <= problem.room and fits(needed):
        sweep = 2e-10 * entries * sizes.max() + 1e-9 * problem.dense_entries + 3e-7 * entries
        seconds["dense"] = (10 * difficulty + 6) * sweep * (_CLEARLY if needed > _MODEST else 1)
        if seconds["dense"] < _NOT_WORTH_CHOOSING:
            return "dense"
    if "chordal" in allowed and (whole := whole_prior(problem)):
        seconds["chordal"] = 20 * (
            5e-4 + 1e-7 * model.pattern.size + 0.6 * factor_seconds(whole[1])
        )
    affordable = min(seconds.values(), default=math.inf) / (n * _SECONDS_PER_PUSH)
    if "push" in allowed and math.isfinite(
        work := probe(model.pattern, x, _FINAL_DROP, affordable)
    ):
        seconds["push"] = n * (_SECONDS_PER_PUSH * work + 1e-5)

    steps, looks = 14 * difficulty, (1 + difficulty) * (not problem.screened.penalty.has_prior)
    least = steps * (1.5e-6 * entries + 2e-3) + looks * 2e-9 * n**2
    if (
        "chordal" in allowed
        and "chordal" not in seconds
        and least < min(seconds.values(), default=math.inf)
    ):
        if not seconds:
            return "chordal"
        graph = model.pattern.pairs(model.s).take(likely_edges(model, degrees)).to_graph(n)
        nodes = find_supernodes(embed(graph, available_orderings()[0]), padded=True)
        seconds["chordal"] = (
            least + 0.4 * steps * factor_seconds(nodes) + looks * 3e-11 * n * nodes.n_values
        )
    return min(seconds, key=seconds.__getitem__, default=allowed[-1])


def whole_prior(problem: Subproblem) -> tuple[ChordalEmbedding, Supernodes] | None:
    """An embedding of all the allowed pairs, if it is too cheap to be worth thinning."""
    pattern = problem.model.pattern
    if not problem.screened.penalty.has_prior or pattern.size > _THIN_PRIOR * pattern.n:
        return None
    embedding = pattern.embedding
    if embedding.flops > _CHEAP_FLOPS * pattern.size:
        return None
    nodes = find_supernodes(embedding, padded=True)
    return (
        (embedding, nodes)
        if factor_bytes(nodes) <= problem.room and fits(factor_bytes(nodes))
        else None
    )
