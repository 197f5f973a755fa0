"""GGLasso's ADMM (Schaipp, Vlasovets and Müller, 2021). It needs both penalties above zero."""

from typing import Any

import numpy as np

from maxdet.bench.joint.task import JointTask

TITLE = "GGLasso"
TOLERANCES = tuple(10.0**-k for k in range(9, 15))  # it multiplies them by the number of entries
_NAMES = {"group": "GGL", "fused": "FGL"}


def solve(task: JointTask, tol: float) -> list[Any]:
    from gglasso.solver.admm_solver import ADMM_MGL

    start = np.array([np.eye(task.n)] * len(task.groups))
    model = task.alpha, task.coupling, _NAMES[task.penalty]
    found = ADMM_MGL(task.correlations(), *model, start, tol=tol, rtol=tol, max_iter=100_000)
    return list(found[0]["Theta"])
