"""What the iterations share: the line search, shrinking to definiteness, and when to give up."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

Found = TypeVar("Found")

# Sweeps or quasi-Newton steps that count as one iteration, since a Newton step costs about as much.
CHEAP_STEPS = 5
CONVERGED = "it converged"
OUT_OF_STEPS = "it reached max_iter"
BELOW_ROUNDING = "tol is below the rounding error"

# Rounding needs the first few. At the last, a matrix is its own diagonal.
_SHRINKAGES = (0.0, 1e-6, 1e-4, 1e-3, 1e-2, 0.05, 0.2, 0.6, 1.0)


class Stalled(Exception):
    """This method can make no further progress, for the reason given."""


def backtrack(
    attempt: Callable[[float], Found | None], tries: int, first: float = 1.0, factor: float = 0.5
) -> tuple[float, Found | None]:
    """The longest step for which `attempt` finds something, and that. Else zero and None."""
    for length in (first * factor**k for k in range(tries)):
        if (found := attempt(length)) is not None:
            return length, found
    return 0.0, None


def shrink_until(attempt: Callable[[float], Found | None]) -> Found | None:
    """Offer `attempt` ever smaller shares of the off-diagonal entries, until it finds something."""
    for shrinkage in _SHRINKAGES:
        if (found := attempt(1 - shrinkage)) is not None:
            return found
    return None


@dataclass
class Patience:
    """Runs out after so many `steps` in a row that leave an error above `share` of its best."""

    steps: int
    share: float
    best: float = math.inf
    idle: int = 0

    def runs_out(self, error: float) -> bool:
        if error < self.share * self.best:
            self.best = error
            self.idle = 0
        else:
            self.idle += 1
        return self.idle >= self.steps

    def renew(self) -> None:
        self.best = math.inf
