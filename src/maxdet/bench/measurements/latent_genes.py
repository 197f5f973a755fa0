"""The latent-variable model on all the leukaemia genes, against a plain fit at alpha 0.6.

The genes are standardised, mu is 150, and each fit has a tolerance of 1e-6. Each has a process of
its own, whose peak memory includes Python and the libraries, and whose start-up is off the clock.
The residual and the objective are those of a dense scorer, and kkt is maxdet's own bound.
"""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from maxdet.bench.latent.methods import OURS
from maxdet.bench.latent.running import OUR_TIME_LIMIT, run_to_residual
from maxdet.bench.measurements import Figure, whole_process
from maxdet.bench.measurements.latent_peers import figures
from maxdet.bench.problems.data import most_variable, public_table
from maxdet.bench.storage import Record
from maxdet.runtime.jit import Array
from maxdet.runtime.threads import thread_count

_PLAIN = """
import pathlib, sys, time, warnings
import numpy as np, maxdet
genes = np.load(sys.argv[1])
warnings.simplefilter("ignore")
maxdet.graphical_lasso(genes[:, :1500], 0.6, standardize=True, tol=1e-6)  # loads the kernels
began = time.perf_counter()
maxdet.graphical_lasso(genes, 0.6, standardize=True, tol=1e-6)
pathlib.Path(sys.argv[2]).write_text(str(time.perf_counter() - began))
"""


def measure(
    settings: Record, alpha: float = 0.35, mu: float = 150, n: int = 12_625
) -> Iterator[Figure]:
    genes = most_variable(public_table("leukaemia", settings), n)
    case = f"{genes.shape[1]:,} genes", genes, alpha, mu
    run = run_to_residual(OURS, *case[1:], OUR_TIME_LIMIT)
    yield from figures(case, "maxdet", run)
    plain = _plain_seconds(genes)
    what, row = "Beside a plain fit", {"alpha": f"{alpha:g}"}
    yield Figure(what, run.kkt, "", row, "kkt")
    yield Figure(what, plain, "s", row, "the plain fit")
    yield Figure(what, run.seconds / plain, "", row, "time over the plain fit's")


def _plain_seconds(genes: Array) -> float:
    with tempfile.TemporaryDirectory() as folder:
        data, report = Path(folder) / "genes.npy", Path(folder) / "seconds"
        np.save(data, genes)
        arguments = ["-c", _PLAIN, str(data), str(report)]
        list(whole_process("", arguments, OMP_NUM_THREADS=str(thread_count())))
        return float(report.read_text())
