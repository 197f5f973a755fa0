"""The group penalty on consecutive windows of the daily log returns of 452 stocks.

Alpha is zero and the windows are weighted by their samples, which is the one model that both rivals
fit. Each method's tolerance is tightened until one dense scorer finds a residual of 1e-6. A rival's
attempts share a time limit. If it is short of that residual by then, its longest attempt stands as
a lower bound.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from maxdet.bench.joint.contest import contest
from maxdet.bench.joint.task import JointTask
from maxdet.bench.measurements import Figure
from maxdet.bench.problems.data import load_data
from maxdet.bench.storage import Record


def measure(
    settings: Record,
    n: int | None = None,
    windows: int = 20,
    coupling: float = 0.07,
    time_limit: float = 300,
    rivals: Sequence[str] = ("nilearn", "skein"),
) -> Iterator[Figure]:
    returns = load_data({"name": "stock_returns", "transform": "log returns"}, settings)[:, :n]
    task = JointTask.of(np.array_split(returns, windows), 0.0, coupling, "group", "samples")
    label = f"{windows} windows of {task.n} stocks, coupling {coupling}"
    yield from contest("Windows of the stock returns", {label: task}, rivals, time_limit)
