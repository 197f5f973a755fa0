"""How a problem is to be solved."""

import math
from dataclasses import dataclass, field

from maxdet.problem import validation
from maxdet.screening.options import Options

METHODS = ("exact", "mdmc")
INVERSIONS = ("push", "chordal", "dense")  # each sturdier than the one before
MAX_ITER = 500


@dataclass(frozen=True)
class Settings:
    tol: float = 1e-7
    max_iter: int = MAX_ITER
    method: str = "exact"
    inversion: str = "auto"  # which users give as `path`
    options: Options = field(default_factory=Options)

    def __post_init__(self) -> None:
        validation.check_choice(self.method, "method", METHODS)
        validation.check_number(self.tol, "tol", positive=True)
        validation.check_count(self.max_iter, "max_iter")
        validation.check_choice(self.inversion, "path", ["auto", *INVERSIONS])

    @property
    def room(self) -> float:
        """The bytes that a solver should keep to."""
        return self.options.memory_limit or math.inf

    @property
    def inversions(self) -> list[str]:
        """The ways to invert that may be used."""
        return list(INVERSIONS) if self.inversion == "auto" else [self.inversion]
