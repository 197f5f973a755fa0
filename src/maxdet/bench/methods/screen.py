"""`maxdet.threshold` alone, for the screening study."""

from typing import Any

import maxdet
from maxdet.bench.task import Estimate, Task

PROBLEMS = ("GL", "RGL")
TOLERANCES = None
prepare = maxdet.warm_up


def solve(task: Task, **options: Any) -> Estimate:
    result = maxdet.threshold(task.samples, **task.keywords | options)
    return Estimate(result.matrix, details={"kernel": result.kernel})
