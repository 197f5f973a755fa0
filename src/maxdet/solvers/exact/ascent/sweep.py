"""Sweeps over the columns of W, until it stands still.

In a large component, a few columns at a time are regressed on the same W, one on each thread, and
then written. The result does not depend on which thread takes which.
"""

import math
from functools import partial

import numpy as np

from maxdet.runtime import team
from maxdet.runtime.jit import kernel, lean_kernel
from maxdet.runtime.memory import aligned
from maxdet.runtime.threads import thread_count
from maxdet.solvers.arrays import Floats, Indices
from maxdet.solvers.exact.ascent.column import scratch_for, update
from maxdet.solvers.exact.ascent.convergence import is_moving, note_sweep
from maxdet.solvers.fixed_point import as_entry
from maxdet.solvers.pattern.mirroring import HELD, mirror
from maxdet.solvers.pattern.workspace import (
    Component,
    DenseWorkspace,
    component_of,
    explained,
    is_cramped,
    with_room,
)

_MIRRORS = 2  # tasks that share the writing of the held columns
_TASKS = 2 * HELD + _MIRRORS
_VARIABLES_PER_COLUMN = 80  # updating more than one column in so many at once slows convergence
_SHIFT = team.SHIFT / 4  # operations; these wait for memory
_SMALL_GROUP, _LARGE_GROUP = 4, 8
_LARGE = 1200  # variables, among which neighbours seldom meet even in a larger group


def group_size(n: int) -> int:
    """How many of n columns to update together."""
    wanted = max(_LARGE_GROUP if n > _LARGE else _SMALL_GROUP, 2 * thread_count())
    size = min(wanted, HELD, n / _VARIABLES_PER_COLUMN)
    return 2 ** int(math.log2(size)) if size >= _SMALL_GROUP else 1


def sweep_some(
    workspace: DenseWorkspace, together: int, position: Indices
) -> tuple[DenseWorkspace, bool]:
    """Work for a moment, and say whether any is left. `position` starts as two zeros."""
    if together == 1:
        needs_room = _sweep_in_turn(workspace, position)
    else:
        fresh = aligned((together, workspace.strides[0]), workspace.w.dtype.type)
        tasks = -(-workspace.bounds[1] // HELD) * _TASKS
        team.work_together(lambda: partial(_sweep_together, workspace, fresh), tasks, math.inf)
        needs_room = _end_sweep(workspace, position)
    if needs_room:
        workspace = workspace._replace(
            regressions=with_room(workspace.regressions, workspace.bounds)
        )
    return workspace, position[0] < len(workspace.convergence)


@kernel
def _sweep_in_turn(workspace: DenseWorkspace, position: Indices) -> bool:
    """One column at a time, from the component and column in `position`. True if room is needed."""
    spent = 0.0
    while position[0] < len(workspace.convergence):
        component = component_of(workspace, position[0])
        own = scratch_for(component)
        fresh = np.empty((1, component.width), component.w.dtype)
        while is_moving(component.convergence):
            for j in range(position[1], component.n):
                if spent > _SHIFT:
                    position[1] = j
                    return False
                spent += update(component, j, (j, j + 1), own, fresh[0])
                _write(component, j, j, fresh)
                if j + 1 == component.n or (j + 1) % HELD == 0:
                    mirror(component.w, j - j % HELD, 0, component.n)
            position[1] = 0
            note_sweep(component)
            if is_cramped(component):
                return True
        position[0] += 1
    return False


@kernel
def _end_sweep(workspace: DenseWorkspace, position: Indices) -> bool:
    component = component_of(workspace, position[0])
    note_sweep(component)
    if not is_moving(component.convergence):
        position[0] += 1
    return is_cramped(component)


@kernel
def _sweep_together(workspace: DenseWorkspace, fresh: Floats, board: Indices) -> bool:
    """A shift for `work_together`."""
    component = component_of(workspace, len(workspace.convergence) - 1)
    own = scratch_for(component)
    together = len(fresh)
    blocks = (component.n + HELD - 1) // HELD
    spent = 0.0
    while spent < _SHIFT:
        task = team.claim(board)
        if task < 0:
            return False
        held, step = task // _TASKS * HELD, task % _TASKS
        begun = task - (step % together if step < 2 * HELD else step - 2 * HELD)
        for earlier in range(max(begun - max(together, _MIRRORS), 0), begun):
            if not team.wait_for(board, earlier):
                return False
        first = held + step // (2 * together) * together
        j = first + step % together
        if step >= 2 * HELD:
            share = step - 2 * HELD
            start, stop = blocks * share // _MIRRORS, blocks * (share + 1) // _MIRRORS
            mirror(component.w, held, HELD * start, HELD * stop)
        elif j < component.n and step // together % 2:
            _write(component, j, first, fresh)
        elif j < component.n:
            spent += update(component, j, (first, first + together), own, fresh[j - first])
        team.finish(board, task)
    return True


@lean_kernel
def _write(component: Component, j: int, first: int, fresh: Floats) -> None:
    """Of two columns updated together, the later sets their shared entry, as if in its turn."""
    w = component.w
    row, new = w[j], fresh[j - first]
    stop = min(first + len(fresh), component.n)
    for k in range(component.width):
        row[k] = new[k]
    for k in range(first, stop):
        if k != j:
            later, earlier = max(j, k), min(j, k)
            own = slice(component.starts[later], component.starts[later] + component.counts[later])
            shared = explained(
                component.members[own], component.slopes[own], fresh[earlier - first]
            )
            row[k] = as_entry(shared, row)
    held = j - j % HELD
    for k in range(held, min(held + HELD, component.n)):
        if not first <= k < stop:
            w[k, j] = w[j, k]
