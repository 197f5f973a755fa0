"""`exact` on a single thread, to show what the others add."""

import maxdet
from maxdet.bench.methods import exact
from maxdet.bench.task import Estimate, Task

PROBLEMS, TOLERANCES, prepare = exact.PROBLEMS, exact.TOLERANCES, exact.prepare


def solve(task: Task) -> Estimate:
    with maxdet.use_threads(1):
        return exact.solve(task)
