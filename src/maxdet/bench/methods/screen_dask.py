"""`maxdet.threshold` on a local Dask cluster, with a one-thread worker process for each thread."""

from functools import cache
from typing import Any

import maxdet
from maxdet.bench.methods import screen
from maxdet.bench.task import Estimate, Task
from maxdet.runtime.threads import thread_count

PROBLEMS, TOLERANCES = ("GL",), None
INSTALL = "pip install 'dask[distributed]'"


@cache
def prepare() -> Any:
    from distributed import Client

    workers = {"n_workers": thread_count(), "threads_per_worker": 1, "memory_limit": None}
    client = Client(host="127.0.0.1", dashboard_address=None, **workers)
    client.run(maxdet.warm_up)
    maxdet.warm_up()
    return client


def solve(task: Task) -> Estimate:
    return screen.solve(task, client=task.client or prepare())
