"""Sweeps over the columns of W, until it stands still.

In a large component, a few columns at a time are regressed on the same W, one on each thread, and
then written. The result does not depend on which thread takes which.
"""

import math
from functools import partial

import numpy as np

from maxdet.runtime import team
from maxdet.runtime.jit import Array, kernel, lean_kernel
from maxdet.runtime.memory import aligned
from maxdet.runtime.threads import thread_count
from maxdet.solvers.exact.ascent.column import explained, scratch_for, update
from maxdet.solvers.exact.ascent.pace import is_moving, note_sweep
from maxdet.solvers.exact.ascent.squares import (
    HELD,
    Square,
    Squares,
    is_cramped,
    mirror,
    square_of,
    with_room,
)

_MIRRORS = 2  # tasks that share the writing of the held columns
_TASKS = 2 * HELD + _MIRRORS
_VARIABLES_PER_COLUMN = 80  # updating more than one column in so many at once slows convergence
_LARGE = 5000  # variables, among which neighbours seldom meet even in a larger group


def group_size(n: int) -> int:
    """How many of n columns to update together."""
    wanted = min(max(8 if n > _LARGE else 4, 2 * thread_count()), HELD, n / _VARIABLES_PER_COLUMN)
    return 2 ** int(math.log2(wanted)) if wanted >= 4 else 1


def sweep_some(squares: Squares, together: int, place: Array) -> tuple[Squares, bool]:
    """Work for a moment, and say whether any is left. `place` starts as two zeros."""
    if together == 1:
        needs_room = _sweep_in_turn(squares, place)
    else:
        fresh = aligned((together, squares.strides[0]), squares.w.dtype.type)
        tasks = -(-squares.bounds[1] // HELD) * _TASKS
        team.work_together(lambda: partial(_sweep_together, squares, fresh), tasks, math.inf)
        needs_room = _end_sweep(squares, place)
    if needs_room:
        squares = squares._replace(regressions=with_room(squares.regressions, squares.bounds))
    return squares, place[0] < len(squares.pace)


@kernel
def _sweep_in_turn(squares: Squares, place: Array) -> bool:
    """One column at a time, from the component and column in `place`. True if room is needed."""
    spent = 0.0
    while place[0] < len(squares.pace):
        square = square_of(squares, place[0])
        own, fresh = scratch_for(square), np.empty((1, square.width), square.w.dtype)
        while is_moving(square.pace):
            for j in range(place[1], square.n):
                if spent > team.SHIFT / 4:
                    place[1] = j
                    return False
                spent += update(square, j, (j, j + 1), own, fresh[0])
                _write(square, j, j, fresh)
                if j + 1 == square.n or (j + 1) % HELD == 0:
                    mirror(square.w, j - j % HELD, 0, square.n)
            place[1] = 0
            note_sweep(square)
            if is_cramped(square):
                return True
        place[0] += 1
    return False


@kernel
def _end_sweep(squares: Squares, place: Array) -> bool:
    square = square_of(squares, place[0])
    note_sweep(square)
    place[0] = not is_moving(square.pace)
    return is_cramped(square)


@kernel
def _sweep_together(squares: Squares, fresh: Array, board: Array) -> bool:
    """A shift for `work_together`."""
    square, together = square_of(squares, len(squares.pace) - 1), len(fresh)
    own, spent, blocks = scratch_for(square), 0.0, (square.n + HELD - 1) // HELD
    while spent < team.SHIFT / 4:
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
            mirror(square.w, held, HELD * start, HELD * stop)
        elif j < square.n and step // together % 2:
            _write(square, j, first, fresh)
        elif j < square.n:
            spent += update(square, j, (first, first + together), own, fresh[j - first])
        team.finish(board, task)
    return True


@lean_kernel
def _write(square: Square, j: int, first: int, fresh: Array) -> None:
    """Of two columns updated together, the later sets their shared entry, as if in its turn."""
    w, row, new = square.w, square.w[j], fresh[j - first]
    stop = min(first + len(fresh), square.n)
    for k in range(square.width):
        row[k] = new[k]
    for k in range(first, stop):
        if k != j:
            later, earlier = max(j, k), min(j, k)
            own = slice(square.starts[later], square.starts[later] + square.counts[later])
            row[k] = explained(square.members[own], square.slopes[own], fresh[earlier - first])
    held = j - j % HELD
    for k in range(held, min(held + HELD, square.n)):
        if not first <= k < stop:
            w[k, j] = w[j, k]
