"""What the Newton loop needs to know about W = X⁻¹."""

from collections.abc import Iterator
from typing import Protocol

from maxdet.problem.pairs import Pairs
from maxdet.runtime.jit import Array
from maxdet.solvers.conjugate_gradients import Operator
from maxdet.solvers.exact.inverses.pattern import Pattern
from maxdet.solvers.exact.inverses.sieve import Sieve


class Inverse(Protocol):
    """W at a matrix X that is known to be positive definite."""

    error: float  # a bound on what truncation has changed in `values`
    error_outside: float  # the same for `suspects`, and for the entries that it leaves out
    product_cost: float  # seconds for a Hessian product, per entry and roughly

    @property
    def values(self) -> Array:
        """W on the pattern."""

    @property
    def logdet(self) -> float:
        """log det X."""

    def sandwich(self, support: Pattern, entries: Array) -> Operator:
        """D ↦ W D W, at least roughly, on some entries of the pattern."""

    def suspects(self, sieve: Sieve) -> Iterator[Pairs]:
        """Batches of W_ij that hold, once, each pair outside the pattern that may violate.

        Only the chordal inverse supports a sieve with listed pairs.
        """


class Inverter(Protocol):
    cheap_logdet: bool
    widest: int  # the order of its largest dense block

    def invert(self, x: Array, accuracy: float) -> Inverse | None:
        """None unless X is shown to be definite. One that truncates aims for `accuracy`."""


class InverterExhausted(Exception):
    """This way to invert has become the wrong one for the problem."""
