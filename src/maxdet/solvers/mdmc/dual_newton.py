"""The paper's Newton-CG on the dual, g(y) = f*(C - A(y)), over any implementation of f*."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, NamedTuple, Protocol, TypeVar

from maxdet.runtime.jit import Array
from maxdet.runtime.names import public
from maxdet.solvers.conjugate_gradients import conjugate_gradients, dot

ARMIJO = 0.01  # the paper's gamma
BACKTRACK = 0.5  # the paper's rho
# Below this decrement self-concordance guarantees Armijo's condition for the full step, while
# rounding in g could hide the decrease.
_QUADRATIC_PHASE = ((1 - 2 * ARMIJO) / 4) ** 2
_SHORTEST_STEP = 1e-12
_MAX_CG_STEPS = 1000
_PATIENCE = 4  # steps without progress that show `feas` to be at its rounding floor


class DualPoint(Protocol):
    """g near one y. Vectors hold each fill edge once, so they are half the matrix gradient."""

    value: float
    feas: float
    y: Array

    def gradient(self) -> Array: ...
    def hessian(self, direction: Array) -> Array: ...
    def precondition(self, residual: Array) -> Array: ...


Point = TypeVar("Point", bound=DualPoint)


@public
class NewtonStep(NamedTuple):
    """One iterate, and the step taken from it. The last iterate has a `step_size` of zero."""

    value: float
    feas: float
    decrement: float
    cg_steps: int
    step_size: float


@dataclass
class DualNewton(Generic[Point]):
    """The iteration. `evaluate` returns None where C - A(y) has no completion."""

    evaluate: Callable[[Array], Point | None]
    point: Point
    history: list[NewtonStep]

    def run(self, tol: float, max_iter: int, *, centre_only: bool = False) -> str | None:
        """Iterate until the decrement and `feas` are within `tol`. Return why not, if not.

        `max_iter` bounds the whole history. With `centre_only`, stop in the quadratic phase.
        """
        best_feas, stalled = float("inf"), 0
        while True:
            point = self.point
            direction, decrement, cg_steps = _direction(point, tol)
            record = NewtonStep(point.value, point.feas, decrement, cg_steps, 0.0)
            self.history.append(record)
            if decrement < _QUADRATIC_PHASE:
                if centre_only or (decrement <= tol and point.feas <= tol):
                    return None
                stalled = stalled + 1 if point.feas > 0.9 * best_feas else 0
                best_feas = min(best_feas, point.feas)
            if stalled >= _PATIENCE:
                return "rounding errors prevent further progress"
            if len(self.history) > max_iter:
                return f"it reached max_iter={max_iter}"
            if not (step_size := self._search(direction, decrement)):
                return "the line search failed"
            self.history[-1] = record._replace(step_size=step_size)

    def _search(self, direction: Array, decrement: float) -> float:
        step_size = 1.0
        while step_size >= _SHORTEST_STEP:
            trial = self.evaluate(self.point.y + step_size * direction)
            if trial is not None and (
                decrement < _QUADRATIC_PHASE
                or trial.value <= self.point.value - ARMIJO * step_size * decrement
            ):
                self.point = trial
                return step_size
            del trial  # a point is large
            step_size *= BACKTRACK
        return 0.0


def _direction(point: DualPoint, tol: float) -> tuple[Array, float, int]:
    # Loose while far away, tight when close, and never tighter than the last step needs.
    enough = 0.3 * tol / point.feas if point.feas else 1.0
    reduction = min(0.5, max(min(0.1, 3 * point.feas), enough))
    direction, steps = conjugate_gradients(
        point.hessian, point.precondition, -point.gradient(), reduction, _MAX_CG_STEPS
    )
    return direction, 2 * abs(dot(direction, point.gradient())), steps
