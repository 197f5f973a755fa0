"""What the solvers need to know about W = X⁻¹, and so what a way to invert must provide."""

from collections.abc import Callable, Iterator
from typing import Protocol

from maxdet.chordal.columns import Block
from maxdet.problem.pairs import Pairs
from maxdet.solvers.arrays import Doubles, Indices, Mask
from maxdet.solvers.conjugate_gradients import Operator
from maxdet.solvers.pattern.objective import Point
from maxdet.solvers.pattern.pattern import Pattern
from maxdet.solvers.pattern.subproblem import Subproblem


class Sieve(Protocol):
    """Tells the entries of W at which a pair may violate optimality from those where it cannot."""

    floor: Doubles  # a pair that screening dropped is safe if |W_ij| ≤ floor_i floor_j
    room: float  # bytes for columns of W

    def in_order(self, by_node: Indices, solved: Mask) -> Callable[[Block], Pairs]:
        """What finds the suspects in a block of W's columns, and may overwrite it."""

    def rows_missing_from(self, pattern: Pattern) -> Indices:
        """One end of each screened pair that the pattern lacks."""

    def partners(self, by_node: Indices, place: Indices) -> Callable[[Indices], Indices] | None:
        """What finds the only later rows that matter to some consecutive columns, if few do."""


class Inverse(Protocol):
    """W at a matrix X that is known to be positive definite."""

    error: float  # a bound on what truncation has changed in `values`
    error_outside: float  # the same for `suspects`, and for the entries that it leaves out
    product_cost: float  # seconds for a Hessian product, per entry and roughly

    @property
    def inverter(self) -> "Inverter": ...

    @property
    def values(self) -> Doubles:
        """W on the pattern."""

    @property
    def logdet(self) -> float:
        """log det X."""

    def hessian(self, support: Pattern, entries: Indices) -> Operator:
        """D ↦ W D W, at least roughly, on the `entries` of the pattern that make up `support`."""

    def suspects(self, sieve: Sieve) -> Iterator[Pairs]:
        """Batches of W_ij that hold, once, each pair outside the pattern that may violate."""


class Inverter(Protocol):
    """A way to invert the matrices on one pattern."""

    has_cheap_logdet: bool
    needs_whole_pattern: bool  # its `suspects` reads the sieve's floor alone
    blas_width: int  # the order of the largest block that BLAS's own threads could share

    @classmethod
    def of(cls, problem: Subproblem, pattern: Pattern) -> "Inverter": ...

    @staticmethod
    def seconds(problem: Subproblem, start: Point | None, to_beat: float) -> float:
        """The rough time of a solve by Newton-CG. Infinity if it cannot be had, or beat."""

    def on(self, pattern: Pattern) -> "Inverter":
        """The same way, on another pattern."""

    def invert(self, x: Doubles, accuracy: float) -> Inverse | None:
        """None unless X is shown to be definite. One that truncates aims for `accuracy`.

        It raises `Stalled` if it has become the wrong way for the problem.
        """
