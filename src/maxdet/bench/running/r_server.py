"""Calling an R package on each connected component.

R's start-up and the files that carry the matrices are off the clock.
"""

import os
import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from time import perf_counter
from typing import Any

import numpy as np

from maxdet.bench.root import workflow_root
from maxdet.bench.task import Estimate, Task
from maxdet.runtime.jit import Array

_SERVER = """
suppressMessages(library(%s))
fit <- function(s, rho, tol) %s
invisible(fit(matrix(c(1, 0.5, 0.5, 1), 2), matrix(c(0, 0.1, 0.1, 0), 2), 1e-3))
requests <- file("stdin", "r")
cat("ready\\n")
while (length(request <- readLines(requests, 3)) == 3) {
  n <- as.integer(request[2])
  source <- file(request[1], "rb")
  s <- matrix(readBin(source, "double", n * n), n)
  rho <- matrix(readBin(source, "double", n * n), n)
  close(source)
  began <- Sys.time()
  precision <- fit(s, rho, as.numeric(request[3]))
  seconds <- as.numeric(Sys.time() - began, units = "secs")
  target <- file(request[1], "wb")
  for (j in seq_len(n)) writeBin(as.vector(precision[, j]), target)
  close(target)
  cat(sprintf("%%.9f\\n", seconds))
  flush(stdout())
}
"""


def start_r(package: str, fit: str) -> Any:
    """`fit` is R code for the precision, from the covariance `s`, the weights `rho` and `tol`."""
    pipes: Any = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    for program in _programs(package):
        with suppress(OSError):
            command = [program, "--vanilla", "-e", _SERVER % (package, fit)]
            server: Any = subprocess.Popen(command, **pipes)
            if server.stdout.readline().strip() == "ready":
                return server
            server.communicate()
    raise ImportError(f"No R with the package {package} was found")


def _programs(package: str) -> Iterator[str]:
    """The package's own environment, if there is one, and then the system's R."""
    folder = os.environ.get("MAXDET_R") or workflow_root() / ".cache" / "r"
    yield str(Path(folder) / package.lower() / "bin" / "Rscript")
    yield shutil.which("Rscript") or "Rscript"


def solve_in_r(server: Any, task: Task) -> Estimate:
    overhead = []

    def call(covariance: Array, penalty: Array) -> Array:
        began = perf_counter()
        with tempfile.TemporaryDirectory() as folder:
            with (filename := Path(folder) / "matrices").open("wb") as file:
                covariance.tofile(file)
                penalty.tofile(file)
            print(filename, len(covariance), task.tol, sep="\n", file=server.stdin, flush=True)
            seconds = float(server.stdout.readline())
            precision = np.fromfile(filename).reshape(covariance.shape)
        overhead.append(perf_counter() - began - seconds)
        return precision

    return Estimate(task.by_component(call), off_the_clock=sum(overhead))


def memory(n: int) -> float:
    """For the whole covariance and its thresholding. What R needs depends on the components."""
    return 20.0 * n**2
