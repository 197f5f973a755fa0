"""The memory of the ascent's S and W, and the types that W goes through as it settles.

A large W begins in float32, and goes on in fixed point in the same memory. Float64 doubles the
memory, and so comes last.
"""

import numpy as np

from maxdet.solvers.arrays import Indices
from maxdet.solvers.exact.ascent.filling import with_problem
from maxdet.solvers.pattern.subproblem import Subproblem
from maxdet.solvers.pattern.workspace import DenseWorkspace

_FINEST_BESIDE_SINGLES = 8e-8  # a tolerance that leaves room for the rounding of S in float32
_BYTES_PER_VARIABLE, _WIDE = 14_000, 1000  # beside the tables, in a component of so many or more
_WORTH_FREEING = 2e8  # bytes


def needed_bytes(problem: Subproblem) -> float:
    """S and W, in 32 bits if they are large, any weights, and the regressions and leaps."""
    penalty = problem.screened.penalty
    is_lean = problem.is_connected and penalty.shared_weight and not penalty.has_prior
    tables = (8 if is_lean else 16) * problem.dense_entries
    return tables + _BYTES_PER_VARIABLE * problem.n * min(problem.widest / _WIDE, 1)


class Storage:
    """Holds the only reference to a workspace, in which variable i is at place[i]."""

    error_of_s: float

    def __init__(self, problem: Subproblem, place: Indices, dtype: type) -> None:
        self.problem, self.place = problem, place
        self.workspace = DenseWorkspace.of(problem.bounds, dtype)

    @property
    def is_double(self) -> bool:
        return self.workspace.w.dtype == np.float64

    @property
    def has_room_in_double(self) -> bool:
        return self.is_double or self.problem.has_room_for(2 * needed_bytes(self.problem))

    @property
    def holds_w(self) -> bool:
        return self.workspace.w.size > 0

    def fill(self) -> None:
        """Put in S and the weights, unless they are there."""
        if not self.workspace.s.size:
            self.workspace, self.error_of_s = with_problem(self.workspace, self.problem, self.place)

    def free_a_large_s(self) -> None:
        if self.workspace.s.nbytes > _WORTH_FREEING:
            self.workspace = self.workspace.without_problem()

    def make_room_for(self, needed: float) -> None:
        """W is given up if so many bytes would not fit beside it."""
        if not self.problem.has_room_for(self.workspace.w.nbytes + needed):
            self.workspace = self.workspace._replace(w=np.empty(0))

    def refine(self, tol: float) -> None:
        """Go on in the next finer type, if there is one that fits."""
        is_single = self.workspace.w.dtype == np.float32
        wants_double = not is_single or tol < _FINEST_BESIDE_SINGLES
        if wants_double and self.has_room_in_double:
            self.widen()
        elif is_single:
            self.workspace = self.workspace.in_fixed_point()

    def widen(self) -> None:
        if self.is_double:
            return
        self.workspace = self.workspace.without_problem()  # first, to make room
        self.workspace = self.workspace.in_double()
        self.fill()
