"""When a component has had enough sweeps."""

import math

import numpy as np

from maxdet.runtime.jit import kernel, lean_kernel
from maxdet.solvers.arrays import Doubles, Indices
from maxdet.solvers.pattern.relaxation import ACCURACY, next_relaxation
from maxdet.solvers.pattern.workspace import (
    CHANGE,
    EPSILON,
    GOAL,
    MOST_SWEEPS,
    RELAXATION,
    SWEEPS,
    Component,
    DenseWorkspace,
)
from maxdet.solvers.stepping import CONVERGED

_BEYOND_THE_CACHE = 150  # variables
_WEAK_PENALTY = 0.02
# The residual is usually within tol once a column changes by tol √n / 35, up to 0.8 tol.
_CHANGE_PER_ROOT, _MOST_CHANGE = 1 / 35, 0.8
_MOST_LEEWAY = 2.0  # with more, counts with hubs begin to fail their first certificate
_OF_SHARE = 1e-3  # a start that is barely feasible moves slowly at first, and must not seem done
_LARGEST_FIRST_CHANGE, _LEAST_FIRST_CHANGE = 0.3, 1e-12
# Changes of each entry of a column, in float32's rounding units: the least that can be reached, and
# one that rounding does not yet hold up.
_NOISY, _CLEAR_OF_NOISE = 0.8, 10
_FLOOR = 100  # rounding units: a change this small that does not fall is as small as it gets


def suitable_type(n: int, least_weight: float) -> type:
    """Large sweeps wait for memory, so float32 halves them. A weak penalty needs float64."""
    return np.float32 if n >= _BEYOND_THE_CACHE and least_weight >= _WEAK_PENALTY else np.float64


@lean_kernel
def restart(convergence: Doubles, sizes: Indices, shares: Doubles, tol: float) -> None:
    """`shares` are those of W that `make_feasible` kept. They tell what change to expect."""
    for c, share in enumerate(shares):
        goal = min(
            tol * min(_CHANGE_PER_ROOT * math.sqrt(sizes[c]), _MOST_CHANGE), _OF_SHARE * share
        )
        expected = min(_LARGEST_FIRST_CHANGE, share, 1 - share)
        convergence[c, GOAL] = goal
        convergence[c, CHANGE] = max(expected, 2 * goal, _LEAST_FIRST_CHANGE)
        convergence[c, SWEEPS] = 0
        convergence[c, RELAXATION] = 1.0


def tighten(workspace: DenseWorkspace, shortfall: float) -> None:
    """Aim for half that share of the last change."""
    convergence = workspace.convergence
    goal = min(convergence[:, CHANGE].max() * shortfall / 2, convergence[:, GOAL].max())
    convergence[:, GOAL] = goal
    # Even where W stands still, the regressions may be what falls short.
    convergence[:, CHANGE] = np.maximum(convergence[:, CHANGE], 2 * goal)


def halfway_goal(workspace: DenseWorkspace) -> float | None:
    """If float32's rounding would hide the goal, the change at which to go on in a finer type."""
    if workspace.w.dtype != np.float32:
        return None
    epsilon, goal = workspace.convergence[0, [EPSILON, GOAL]]
    unit = epsilon * math.sqrt(workspace.active[0])
    return _CLEAR_OF_NOISE * unit if goal < _NOISY * unit else None


def leeway(convergence: Doubles) -> float:
    """A factor for the goal. Sweeps that gain fast leave an error well below their last change."""
    rate = convergence[CHANGE] ** (1 / max(convergence[SWEEPS], 1))  # the first change is about 1
    return float(np.clip(1 / rate - 1, 1.0, _MOST_LEEWAY))


def stop(workspace: DenseWorkspace) -> str:
    """Why the sweeps have stopped."""
    convergence = workspace.convergence
    is_done = (convergence[:, CHANGE] <= convergence[:, GOAL]).all()
    return CONVERGED if is_done else "its sweeps stopped paying"


@lean_kernel
def is_moving(convergence: Doubles) -> bool:
    has_sweeps_left = convergence[SWEEPS] < convergence[MOST_SWEEPS]
    return bool(convergence[CHANGE] > convergence[GOAL] and has_sweeps_left)


@kernel
def note_sweep(component: Component) -> None:
    convergence = component.convergence
    before = convergence[CHANGE]
    largest = 0.0
    for change in component.changes:
        largest = change if change > largest or math.isnan(change) else largest
    change = math.sqrt(largest)
    if change < ACCURACY * before:  # the sweep has overlooked whatever was below its own accuracy
        change = ACCURACY * before
    convergence[CHANGE] = change
    convergence[SWEEPS] += 1
    if before <= change < convergence[EPSILON] * (_FLOOR + math.sqrt(component.n)):
        convergence[GOAL] = change
    rate = change / before
    convergence[RELAXATION] = next_relaxation(convergence[RELAXATION], convergence[SWEEPS], rate)
