"""What the driver asks of a strategy. Strategies know nothing of each other."""

from typing import NamedTuple, Protocol

from maxdet.solvers.certificate.iterate import Iterate
from maxdet.solvers.pattern.objective import Point
from maxdet.solvers.pattern.subproblem import Subproblem

MARGIN = 0.9  # of the tolerance, which leaves room for the certificate's allowance for rounding


class Goal(NamedTuple):
    tol: float
    max_iter: int  # what earlier stages have left of it


class Outcome(NamedTuple):
    iterate: Iterate | None  # in float64; None if no positive definite point was found
    stop: str  # why it stopped, as a clause
    steps: int  # of its own kind
    n_iter: int
    n_cg: int = 0


class Strategy(Protocol):
    """A start may be on any pattern, and need not be positive definite."""

    def seconds(self, problem: Subproblem, start: Point | None, to_beat: float) -> float:
        """Its rough time. It may answer infinity if it cannot be run, or cannot beat a rival."""

    def run(self, problem: Subproblem, start: Point | None, goal: Goal) -> Outcome:
        """Get as near to the optimum as it pays to with this method."""
