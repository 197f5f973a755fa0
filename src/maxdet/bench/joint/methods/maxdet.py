"""Our joint solver, from the samples. Its time includes screening and the certificate."""

from typing import Any

import numpy as np

import maxdet
from maxdet.bench.joint.task import JointTask

TITLE = "maxdet"
TOLERANCES = (1e-6, 1e-7, 1e-8)


def solve(task: JointTask, tol: float) -> list[Any]:
    labels = np.repeat(np.arange(len(task.groups)), [len(own) for own in task.groups])
    model = task.alpha, task.coupling, task.penalty, task.weights
    samples = np.concatenate(task.groups)
    result = maxdet.joint_graphical_lasso(samples, labels, *model, standardize=True, tol=tol)
    return list(result.precisions.values())
