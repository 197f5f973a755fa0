"""skein-glm's ADMM: the group penalty with no alpha, weighted by the samples.

It weighs a group by its count of samples, so the coupling and its step are scaled to match.
"""

from typing import Any

from maxdet.bench.joint.task import JointTask

TITLE = "skein-glm"
TOLERANCES = tuple(10.0**-k for k in range(3, 11))


def solve(task: JointTask, tol: float) -> list[Any]:
    from skein_glm import JointGraphicalLasso

    total = sum(len(own) for own in task.groups)
    step = total / len(task.groups)
    settings = {"rho": step, "max_iter": 100_000, "primal_tol": tol, "dual_tol": tol * step}
    return list(JointGraphicalLasso(task.coupling * total, **settings).fit(task.groups).precisions_)
