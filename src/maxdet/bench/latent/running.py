"""One method on one problem, in a process of its own that ends at a time limit."""

import json
import os
import sys
import tempfile
import threading
import warnings
from importlib import import_module
from pathlib import Path
from time import perf_counter
from types import ModuleType
from typing import NamedTuple

import numpy as np
from scipy import sparse

from maxdet.bench.latent import methods
from maxdet.bench.latent.scoring import Score, loadings_of, score
from maxdet.bench.measurements import whole_process
from maxdet.bench.running.attempts import threads_for_a_rival
from maxdet.runtime.jit import Array
from maxdet.runtime.threads import thread_count

RESIDUAL = 1e-6
OUR_TIME_LIMIT = 600.0  # seconds


class Run(NamedTuple):
    seconds: float  # the time limit, if it was stopped
    peak: float  # MB
    tol: float
    score: Score | None  # None if it was stopped
    kkt: float = np.nan  # the method's own bound, if it has one


def method_named(name: str) -> ModuleType:
    return import_module(f"{methods.__name__}.{name}")


def run_to_residual(
    name: str, samples: Array, alpha: float, mu: float, time_limit: float, loosest: float = np.inf
) -> Run:
    """At the first of its tolerances that reaches RESIDUAL. Only that run is on its clock."""
    for tol in (tol for tol in method_named(name).TOLERANCES if tol <= loosest):
        run = _run(name, samples, [alpha, mu, tol, time_limit])
        if run.score is None or run.score.residual <= RESIDUAL:
            break
    return run


def _run(name: str, samples: Array, numbers: list[float]) -> Run:
    alpha, mu, tol, time_limit = numbers
    with tempfile.TemporaryDirectory() as made:
        folder = Path(made)
        np.save(folder / "samples.npy", samples)
        arguments = ["-m", __name__, name, made, json.dumps(numbers)]
        ours = {"OMP_NUM_THREADS": str(thread_count())}
        environment = ours if name == methods.OURS else threads_for_a_rival(samples.shape[1])
        _, peak = whole_process(name, arguments, 1, **environment)
        if not (folder / "found.npz").exists():
            return Run(time_limit, peak.value, tol, None)
        with np.load(folder / "found.npz") as stored:
            found = dict(stored)
        s = sparse.load_npz(folder / "sparse.npz")
    loadings = found["loadings"] if "loadings" in found else loadings_of(found["low_rank"])
    scored = score(samples, alpha, mu, sparse.csr_array(s), loadings)
    return Run(float(found["seconds"]), peak.value, tol, scored, float(found.get("kkt", np.nan)))


def _work(name: str, folder: Path, alpha: float, mu: float, tol: float, time_limit: float) -> None:
    warnings.simplefilter("ignore")
    method, samples = method_named(name), np.load(folder / "samples.npy")
    method.prepare(samples)
    limit = threading.Timer(time_limit, os._exit, [0])
    limit.daemon = True
    limit.start()
    began = perf_counter()
    found = method.solve(samples, alpha, mu, tol)
    seconds = perf_counter() - began
    limit.cancel()
    sparse.save_npz(folder / "sparse.npz", sparse.csr_array(found.pop("sparse")))
    np.savez(folder / "found.npz", seconds=seconds, **found)


if __name__ == "__main__":
    _work(sys.argv[1], Path(sys.argv[2]), *json.loads(sys.argv[3]))
