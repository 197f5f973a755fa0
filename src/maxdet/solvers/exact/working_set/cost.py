"""What a working set would cost. The times were measured on one core; only ratios matter."""

import math

from maxdet.solvers.inverses.chordal import factor_bytes, factor_seconds
from maxdet.solvers.pattern.ranking import likely_pattern
from maxdet.solvers.pattern.subproblem import Subproblem

_THIN_PRIOR = 10  # pairs for each variable
_CHEAP_FLOPS = 20_000  # of a factorisation, for each pair
_STEPS, _PRIOR_STEPS = 14, 20  # of an easy problem, and on a thin prior
# A step's seconds: fixed, for each entry, and as a share of a factorisation in float64.
_STEP = 2e-3, 1.5e-6, 0.4
_PRIOR_STEP = 5e-4, 1e-7, 0.6
_LOOK_PER_PAIR, _LOOK_PER_OPERATION = 2e-9, 3e-11


def is_own_working_set(problem: Subproblem) -> bool:
    """Whether all the pairs that a prior allows are too cheap to factor to be worth thinning."""
    pattern = problem.objective.pattern
    return (
        problem.screened.penalty.has_prior
        and pattern.size <= _THIN_PRIOR * pattern.n
        and pattern.embedding.flops <= _CHEAP_FLOPS * pattern.size
        and problem.has_room_for(factor_bytes(pattern.supernodes))
    )


def predicted_seconds(problem: Subproblem, to_beat: float) -> float:
    if is_own_working_set(problem):
        pattern = problem.objective.pattern
        fixed, per_entry, share = _PRIOR_STEP
        step = fixed + per_entry * pattern.size + share * factor_seconds(pattern.supernodes)
        return _PRIOR_STEPS * step
    degrees, entries, difficulty = problem.forecast
    steps = _STEPS * difficulty
    looks = 0 if problem.screened.penalty.has_prior else 1 + difficulty
    fixed, per_entry, share = _STEP
    least = steps * (fixed + per_entry * entries) + looks * _LOOK_PER_PAIR * problem.n**2
    if least >= to_beat or math.isinf(to_beat):  # the factor's size, dear to find, cannot matter
        return least
    nodes = likely_pattern(problem.objective, degrees).supernodes
    solves = looks * _LOOK_PER_OPERATION * problem.n * nodes.n_values
    return least + steps * share * factor_seconds(nodes) + solves
