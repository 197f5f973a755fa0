"""The inverse of a large positive definite matrix, in place and on maxdet's own threads.

LAPACK's threads meet hundreds of times in one inversion, and wait by spinning, which costs seconds
beside other processes. Here each panel N of columns is two tasks for a team. With A for the later
columns, the first makes the Cholesky factor's L_NN and L_AN, from left to right. The second goes
from right to left, and turns them into the inverse's

    W_AN = -W_AA B,   W_NN = (L_NN L_NNᵀ)⁻¹ - Bᵀ W_AN,   where B = L_AN L_NN⁻¹.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from maxdet.runtime import dense, team
from maxdet.runtime.fortran import matrix
from maxdet.runtime.jit import Array, kernel

_PANEL = 96  # columns: wide enough for BLAS's full speed, and narrow enough to share out
_OPERATIONS_PER_WORK = 30  # products run so much faster than the loops that `work` counts


def invert_definite(values: Array, order: int) -> float:
    """Overwrite a flat column-major matrix, given by its lower triangle, with its whole inverse.

    Return the matrix's log determinant, or NaN if it is not positive definite.
    """
    logdets = np.empty(-(-order // _PANEL))

    def member() -> Callable[[Array], bool]:
        return partial(_shift, values, order, logdets, np.empty(order * _PANEL, values.dtype))

    is_definite = team.work_together(member, 2 * len(logdets), order**3 / _OPERATIONS_PER_WORK)
    return float(logdets.sum()) if is_definite else math.nan


@kernel
def _shift(values: Array, order: int, logdets: Array, scratch: Array, board: Array) -> bool:
    a = matrix(values, 0, order, order)
    panels = len(logdets)
    spent = 0.0
    while spent < team.SHIFT:
        task = team.claim(board)
        if task < 0:
            return False
        if task < panels:
            logdets[task] = _factor_panel(a, task, board)
            is_done = math.isfinite(logdets[task])
        else:
            is_done = _invert_panel(a, 2 * panels - 1 - task, panels, scratch, board)
        if not is_done:
            team.halt(board)
            return False
        team.finish(board, task)
        spent += _PANEL * order**2 / 2
    return True


@kernel
def _factor_panel(a: Array, panel: int, board: Array) -> float:
    start = panel * _PANEL
    own = a[start:, start : start + _PANEL]
    width = own.shape[1]
    for earlier in range(panel):
        if not team.wait_for(board, earlier):
            return math.nan
        left = a[start:, earlier * _PANEL : (earlier + 1) * _PANEL]
        dense.gemm(-1.0, left, left[:width].T, 1.0, own)
    logdet = dense.factor(own[:width])
    if math.isfinite(logdet):
        dense.divide_by_lower(own[width:], own[:width], True)
    return logdet


@kernel
def _invert_panel(a: Array, panel: int, panels: int, scratch: Array, board: Array) -> bool:
    if not team.wait_for(board, panels - 1):  # the whole factor, which reads this panel
        return False
    start = panel * _PANEL
    stop = min(start + _PANEL, len(a))
    corner, border = a[start:stop, start:stop], a[stop:, start:stop]
    b = matrix(scratch, 0, len(border), len(corner))
    dense.copy(border, b)
    dense.divide_by_lower(b, corner, False)
    dense.invert_factored(corner)
    for j in range(len(corner)):
        for i in range(len(border)):
            border[i, j] = 0.0
    # The nearest panel comes last, since another thread may still be at work on it.
    for later in range(panels - 1, panel, -1):
        if not team.wait_for(board, 2 * panels - 1 - later):
            return False
        strip = a[later * _PANEL :, later * _PANEL : (later + 1) * _PANEL]
        top = later * _PANEL - stop
        width = strip.shape[1]
        dense.gemm(-1.0, strip, b[top : top + width], 1.0, border[top:])
        dense.gemm(-1.0, strip[width:].T, b[top + width :], 1.0, border[top : top + width])
    dense.gemm(-1.0, b.T, border, 1.0, corner)
    dense.mirror(corner)
    dense.copy(border.T, a[start:stop, stop:])
    return True
