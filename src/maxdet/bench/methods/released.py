"""`exact` as it was released, from the history of this clone, in a process of its own.

Starting that process and handing over the samples are off the clock.
"""

import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
from functools import cache
from pathlib import Path
from time import perf_counter
from typing import Any

import numpy as np

from maxdet.bench.root import workflow_root
from maxdet.bench.storage import load_matrix, save_matrix
from maxdet.bench.task import Estimate, Task

PROBLEMS = ("GL", "RGL")
TOLERANCES = (1e-6, 1e-7, 1e-8, 1e-9, 1e-10)
INSTALL = "run the benchmark in a git clone with its whole history"
COMMIT = "6e11776b113739390b98994080c720a236489131"
_SERVER = """
import json, sys, time
import numpy as np
from scipy import sparse
import maxdet

maxdet.warm_up()
print(maxdet.__file__, flush=True)
for line in sys.stdin:
    folder, has_prior, keywords = json.loads(line)
    samples = np.load(f"{folder}/samples.npy")
    prior = sparse.load_npz(f"{folder}/prior.npz") if has_prior else None
    began = time.perf_counter()
    result = maxdet.graphical_lasso(samples, prior=prior, **keywords)
    seconds = time.perf_counter() - began
    sparse.save_npz(f"{folder}/estimate.npz", result.precision, compressed=False)
    print(json.dumps([seconds, bool(result.converged), float(result.kkt)]), flush=True)
"""


@cache
def prepare() -> Any:
    source = _checked_out()
    pipes: Any = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    environment = os.environ | {"PYTHONPATH": str(source)}
    server: Any = subprocess.Popen([sys.executable, "-c", _SERVER], env=environment, **pipes)
    if not server.stdout.readline().startswith(str(source)):
        raise ImportError("The released commit did not start")
    return server


def _checked_out() -> Path:
    folder = workflow_root() / ".cache" / f"released-{COMMIT[:12]}"
    if not folder.exists():
        try:
            archive = subprocess.check_output(
                ["git", "archive", COMMIT, "src"], cwd=workflow_root()
            )
        except (OSError, subprocess.CalledProcessError):
            raise ImportError("The released commit is not at hand") from None
        folder.parent.mkdir(exist_ok=True)
        partial = Path(tempfile.mkdtemp(dir=folder.parent))
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(partial, filter="data")
        partial.rename(folder)
    return folder / "src"


def solve(task: Task) -> Estimate:
    server, began = prepare(), perf_counter()
    keywords = {
        key: getattr(task, key) for key in ("alpha", "tol", "standardize", "assume_centered")
    }
    with tempfile.TemporaryDirectory() as folder:
        np.save(Path(folder) / "samples.npy", task.samples)
        if task.prior is not None:
            save_matrix(Path(folder) / "prior.npz", task.prior)
        print(json.dumps([folder, task.prior is not None, keywords]), file=server.stdin, flush=True)
        seconds, converged, kkt = json.loads(server.stdout.readline())
        precision = load_matrix(Path(folder) / "estimate.npz")
    return Estimate(precision, converged, perf_counter() - began - seconds, {"kkt": kkt})
