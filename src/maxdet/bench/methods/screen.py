"""`maxdet.threshold` alone, for the screening study."""

from functools import partial
from typing import Any

import maxdet
from maxdet.bench.task import Estimate, Task
from maxdet.fitting.compiling import rehearse
from maxdet.fitting.rehearsals import OF_THRESHOLD

PROBLEMS = ("GL", "RGL")
TOLERANCES = None
prepare = partial(rehearse, OF_THRESHOLD)


def solve(task: Task, **options: Any) -> Estimate:
    result = maxdet.threshold(task.samples, **task.keywords | options)
    return Estimate(result.matrix, details={"kernel": result.kernel})
