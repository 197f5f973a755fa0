"""How a problem is to be solved."""

import math
from dataclasses import dataclass, field

from maxdet.problem import validation
from maxdet.screening.options import Options

METHODS = ("exact", "mdmc")
INVERSIONS = ("push", "chordal", "dense")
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
        validation.check_choice(self.inversion, "path", ["auto", *INVERSIONS])
        # As Python's numbers, which compare to Python's booleans.
        object.__setattr__(self, "tol", validation.check_number(self.tol, "tol", positive=True))
        object.__setattr__(self, "max_iter", validation.check_count(self.max_iter, "max_iter"))

    @property
    def room(self) -> float:
        """The bytes that a solver should keep to."""
        return self.options.memory_limit or math.inf

    def allows(self, inversion: str) -> bool:
        return self.inversion in ("auto", inversion)
