"""The edge tests at 5% on the leukaemia genes, against one fit at alpha 0.6.

Both remove the same number of factors, and standardise the genes. The tests' time includes their
maximum-likelihood estimate. Each has a process of its own, whose peak memory includes Python's, and
each time is the least of three runs.
"""

import json
import tempfile
from collections.abc import Iterator
from itertools import product
from pathlib import Path

import numpy as np

from maxdet.bench.measurements import Figure, whole_process
from maxdet.bench.problems.data import public_table
from maxdet.bench.storage import Record
from maxdet.runtime.threads import thread_count

FACTORS = (5, 20)
_METHODS = {"graphical_lasso": "one fit at alpha 0.6", "significant_edges": "tests at 5%"}
_CHILD = """
import json, sys, time, warnings
import numpy as np, maxdet
data, report, method, n_factors = sys.argv[1:]
genes, level = np.load(data), 0.6 if method == "graphical_lasso" else 0.05
warnings.simplefilter("ignore")
times = []
for _ in range(3):
    began = time.perf_counter()
    found = getattr(maxdet, method)(genes, level, standardize=True, n_factors=int(n_factors))
    times.append(time.perf_counter() - began)
with open(report, "w") as file:
    json.dump([min(times), found.n_edges], file)
"""


def measure(settings: Record, n: int | None = None) -> Iterator[Figure]:
    genes = public_table("leukaemia", settings)[:, :n]
    title = f"{genes.shape[1]:,} genes"
    with tempfile.TemporaryDirectory() as folder:
        data, report = Path(folder) / "genes.npy", Path(folder) / "report.json"
        np.save(data, genes)
        times = {}
        for n_factors, method in product(FACTORS, _METHODS):
            arguments = ["-c", _CHILD, str(data), str(report), method, str(n_factors)]
            _, memory = whole_process(title, arguments, OMP_NUM_THREADS=str(thread_count()))
            times[method], edges = json.loads(report.read_text())
            row = {"factors removed": str(n_factors), "method": _METHODS[method]}
            yield Figure(title, edges, "", row, "edges")
            yield Figure(title, memory.value, memory.unit, row, "peak memory")
            yield Figure(title, times[method], "s", row, "time")
            if method == "significant_edges":
                ratio = times[method] / times["graphical_lasso"]
                yield Figure(title, ratio, "", row, "time over one fit's")
