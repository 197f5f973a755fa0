"""The paper's method: threshold, then complete by Newton-CG."""

from functools import partial

import maxdet
from maxdet.bench.task import Estimate, Task
from maxdet.fitting.compiling import rehearse
from maxdet.fitting.rehearsals import OF_MDMC

PROBLEMS = ("MDMC", "GL", "RGL")
TOLERANCES = None  # no tolerance brings it closer to the graphical lasso
prepare = partial(rehearse, OF_MDMC)


def solve(task: Task) -> Estimate:
    if task.problem == "MDMC":
        return estimate_of(maxdet.complete(task.matrix, tol=task.tol))
    return estimate_of(
        maxdet.graphical_lasso(task.samples, method="mdmc", tol=task.tol, **task.keywords)
    )


def estimate_of(result: maxdet.Completion | maxdet.GraphicalLassoResult) -> Estimate:
    details = {"gap": result.gap, "feas": result.feas, "m_solved": result.n_fill}
    details |= {"newton_steps": result.n_iter, "cg_steps": result.n_cg}
    estimate = Estimate(result.precision, result.converged, details=details)
    if isinstance(result, maxdet.GraphicalLassoResult):
        estimate.details |= {f"{stage}_seconds": time for stage, time in result.seconds.items()}
        estimate.details["kernel"] = result.kernel
    return estimate
