"""maxdet's certified graphical lasso."""

from functools import partial

import maxdet
from maxdet.bench.methods.mdmc import estimate_of
from maxdet.bench.task import Estimate, Task
from maxdet.fitting.compiling import rehearse
from maxdet.fitting.rehearsals import OF_GRAPHICAL_LASSO

PROBLEMS = ("GL", "RGL")
TOLERANCES = (1e-7, 1e-8, 1e-9, 1e-10)  # from its default, although a looser one may do
prepare = partial(rehearse, OF_GRAPHICAL_LASSO)


def solve(task: Task, inversion: str = "auto") -> Estimate:
    result = maxdet.graphical_lasso(task.samples, tol=task.tol, path=inversion, **task.keywords)
    estimate = estimate_of(result)
    estimate.details |= {"kkt": result.kkt, "paths": "+".join(sorted(result.paths))}
    return estimate
