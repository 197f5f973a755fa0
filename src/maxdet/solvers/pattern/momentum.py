"""Nesterov's momentum for W, dropped whenever it overshoots (O'Donoghue and Candès, 2015).

Near-copies of a variable can only move together, and so a little in each sweep. Then W drifts the
same way for hundreds of sweeps, and it pays to push it further along.
"""

from collections.abc import Callable

import numpy as np

from maxdet.solvers.arrays import Doubles
from maxdet.solvers.conjugate_gradients import dot

WATCHED = 10  # sweeps, over which the rate of convergence is judged
RELAXATION = 1.1  # with more, pushes and over-relaxation together are unstable
BYTES_PER_ENTRY = 48  # S, the weights, W, and three more of its size
_SWEEPS_PER_PUSH = 2


def is_slow(before: float, change: float, goal: float, stretches: int) -> bool:
    """Whether so many more stretches like the last would leave the change above its goal."""
    return change * min(change / before, 1) ** stretches > goal


def push_along(w: Doubles, sweep: Callable[[int], bool]) -> None:
    """Call for sweeps while they return True, and move W on by as much as they have moved it."""
    last = w.copy()
    velocity = np.zeros_like(w)
    while sweep(_SWEEPS_PER_PUSH):
        moved = w - last
        last[:] = w
        if dot(moved, moved) < dot(moved, velocity):  # the sweeps undid some of the last push
            moved[:] = 0.0
        velocity = moved
        w += moved
