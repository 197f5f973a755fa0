"""Nesterov's momentum for W, dropped whenever it overshoots (O'Donoghue and Candès, 2015).

Near-copies of a variable can only move together, and so a little in each sweep. Then W drifts the
same way for hundreds of sweeps, and it pays to push it further along.
"""

import numpy as np

from maxdet.solvers.arrays import Doubles
from maxdet.solvers.conjugate_gradients import dot

SWEEPS_PER_PUSH = 2
RELAXATION = 1.1  # with more, pushes and over-relaxation together are unstable
BYTES_PER_ENTRY = 48  # S, the weights, W, and three more of its size


class Momentum:
    def __init__(self, w: Doubles) -> None:
        self.last = w.copy()
        self.velocity = np.zeros_like(w)

    def push(self, w: Doubles) -> None:
        """Move W on by as much as it has moved since the last call."""
        moved = w - self.last
        self.last[:] = w
        if dot(moved, moved) < dot(moved, self.velocity):  # the sweeps undid some of the last push
            moved[:] = 0.0
        self.velocity = moved
        w += moved
