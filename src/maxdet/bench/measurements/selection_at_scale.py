"""Each selection rule on the leukaemia genes, against one fit at alpha 0.6.

The genes are standardised, and all other options are the defaults. Each has a process of its own.
"""

import json
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from maxdet.bench.measurements import Figure, whole_process
from maxdet.bench.problems.data import public_table
from maxdet.bench.storage import Record
from maxdet.runtime.threads import thread_count
from maxdet.selection.chooser import TITLES

_CHILD = """
import json, sys, time, warnings
import numpy as np, maxdet
data, report, by = sys.argv[1:]
genes = np.load(data)
warnings.simplefilter("ignore")
maxdet.select_alpha(genes[:, :1200], "stars", [0.8, 0.7], 2, standardize=True)  # loads the kernels
began = time.perf_counter()
if by == "fit":
    result, notes = maxdet.graphical_lasso(genes, 0.6, standardize=True), []
else:
    found = maxdet.select_alpha(genes, by, standardize=True)
    result, notes = found.result, found.notes
facts = time.perf_counter() - began, result.alpha, result.n_edges, len(notes)
with open(report, "w") as file:
    json.dump(facts, file)
"""


def measure(settings: Record, n: int | None = None) -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as folder:
        data, report = Path(folder) / "genes.npy", Path(folder) / "report.json"
        np.save(data, public_table("leukaemia", settings)[:, :n])
        times = {}
        for by, title in {"fit": "One fit at alpha 0.6", **TITLES}.items():
            arguments = ["-c", _CHILD, str(data), str(report), by]
            _, memory = whole_process(title, arguments, OMP_NUM_THREADS=str(thread_count()))
            times[by], alpha, edges, notes = json.loads(report.read_text())
            yield from (Figure(title, times[by], "s"), memory, Figure(f"{title}: edges", edges))
            if by != "fit":
                yield Figure(f"{title}: time over one fit's", times[by] / times["fit"])
                yield Figure(f"{title}: chosen alpha", alpha)
                yield Figure(f"{title}: notes that explain it", notes)
