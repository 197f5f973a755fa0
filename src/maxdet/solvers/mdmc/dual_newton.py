"""The paper's Newton-CG on the dual, g(y) = f*(C - A(y)), over any implementation of f*."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, NamedTuple, Protocol, TypeVar

from maxdet.runtime.names import public
from maxdet.solvers.arrays import Doubles
from maxdet.solvers.conjugate_gradients import conjugate_gradients, dot, reduction_for
from maxdet.solvers.stepping import Patience, backtrack

ARMIJO = 0.01  # the paper's gamma
BACKTRACK = 0.5  # the paper's rho
# Below this decrement self-concordance guarantees Armijo's condition for the full step, while
# rounding in g could hide the decrease.
_QUADRATIC_PHASE = ((1 - 2 * ARMIJO) / 4) ** 2
_HALVINGS = 40
_LOOSEST_REDUCTION = 0.1
_MAX_CG_STEPS = 1000
_PATIENCE, _PROGRESS = 4, 0.9  # so many steps with less show `feas` to be at its rounding floor


class DualPoint(Protocol):
    """g near one y. Vectors hold each fill edge once, so they are half the matrix gradient."""

    value: float
    feas: float
    y: Doubles

    def gradient(self) -> Doubles: ...
    def hessian(self, direction: Doubles) -> Doubles: ...
    def precondition(self, residual: Doubles) -> Doubles: ...


Point = TypeVar("Point", bound=DualPoint)


@public
class NewtonStep(NamedTuple):
    """One iterate of a completion, and the step taken from it.

    Attributes
    ----------
    value, feas, decrement : float
        The dual objective, the share of X outside the pattern, and the Newton decrement.
    cg_steps : int
        The conjugate-gradient steps that found the direction.
    step_size : float
        The share of that direction which was taken. It is zero at the last iterate.

    Examples
    --------
    >>> import maxdet
    >>> cycle = [[1, 0.3, 0, 0.3], [0.3, 1, 0.3, 0], [0, 0.3, 1, 0.3], [0.3, 0, 0.3, 1]]
    >>> steps = maxdet.complete(cycle).history
    >>> steps[0].step_size, steps[-1].step_size
    (1.0, 0.0)
    """

    value: float
    feas: float
    decrement: float
    cg_steps: int
    step_size: float


@dataclass
class DualNewton(Generic[Point]):
    """The iteration. `evaluate` returns None where C - A(y) has no completion."""

    evaluate: Callable[[Doubles], Point | None]
    point: Point
    history: list[NewtonStep]

    def run(self, tol: float, max_iter: int, *, centre_only: bool = False) -> str | None:
        """Iterate until the decrement and `feas` are within `tol`. Return why not, if not.

        `max_iter` bounds the whole history. With `centre_only`, stop in the quadratic phase.
        """
        patience = Patience(_PATIENCE, _PROGRESS)
        while True:
            point = self.point
            direction, decrement, cg_steps = _direction(point, tol)
            record = NewtonStep(point.value, point.feas, decrement, cg_steps, 0.0)
            self.history.append(record)
            if decrement < _QUADRATIC_PHASE:
                if centre_only or (decrement <= tol and point.feas <= tol):
                    return None
                if patience.runs_out(point.feas):
                    return "rounding errors prevent further progress"
            if len(self.history) > max_iter:
                return f"it reached max_iter={max_iter}"
            if not (step_size := self._search(direction, decrement)):
                return "the line search failed"
            self.history[-1] = record._replace(step_size=step_size)

    def _search(self, direction: Doubles, decrement: float) -> float:
        def attempt(length: float) -> Point | None:
            trial = self.evaluate(self.point.y + length * direction)
            if trial is None or decrement < _QUADRATIC_PHASE:
                return trial
            return trial if trial.value <= self.point.value - ARMIJO * length * decrement else None

        length, found = backtrack(attempt, _HALVINGS, factor=BACKTRACK)
        self.point = found or self.point
        return length


def _direction(point: DualPoint, tol: float) -> tuple[Doubles, float, int]:
    reduction = reduction_for(point.feas, tol, _LOOSEST_REDUCTION)
    direction, steps = conjugate_gradients(
        point.hessian, point.precondition, -point.gradient(), reduction, _MAX_CG_STEPS
    )
    return direction, 2 * abs(dot(direction, point.gradient())), steps
