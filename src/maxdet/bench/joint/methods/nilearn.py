"""nilearn's coordinate descent: the group penalty with no alpha, weighted by the samples."""

from typing import Any

import numpy as np

from maxdet.bench.joint.task import JointTask

TITLE = "nilearn"
TOLERANCES = tuple(10.0**-k for k in range(4, 11))  # of an entry's change in a sweep


def solve(task: JointTask, tol: float) -> list[Any]:
    from nilearn.connectome import group_sparse_covariance

    precisions = group_sparse_covariance(task.groups, task.coupling, max_iter=100_000, tol=tol)[1]
    return list(np.moveaxis(precisions, -1, 0))
