"""R's glasso (Friedman, Hastie and Tibshirani, 2008), on each connected component.

R's start-up and the files that carry the matrices are off the clock.
"""

import shutil
import subprocess
import tempfile
from functools import cache
from pathlib import Path
from time import perf_counter
from typing import Any

import numpy as np

from maxdet.bench.task import Estimate, Task
from maxdet.runtime.jit import Array

PROBLEMS = ("GL", "RGL")
INSTALL = "apt-get install r-cran-glasso, or install.packages('glasso') in R"
_SERVER = """
library(glasso)
invisible(glasso(diag(2), 0.1))
requests <- file("stdin", "r")
cat("ready\\n")
while (length(request <- readLines(requests, 3)) == 3) {
  n <- as.integer(request[2])
  values <- readBin(request[1], "double", 2 * n * n)
  s <- matrix(values[1:(n * n)], n)
  rho <- matrix(values[-(1:(n * n))], n)
  began <- Sys.time()
  fit <- glasso(s, rho, thr = as.numeric(request[3]), penalize.diagonal = FALSE)
  seconds <- as.numeric(Sys.time() - began, units = "secs")
  writeBin(as.vector(fit$wi), request[1])
  cat(sprintf("%.9f\\n", seconds))
  flush(stdout())
}
"""


@cache
def prepare() -> Any:
    if not shutil.which("Rscript"):
        raise ImportError("R is not installed")
    pipes: Any = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    server: Any = subprocess.Popen(["Rscript", "--vanilla", "-e", _SERVER], **pipes)
    if server.stdout.readline().strip() != "ready":
        raise ImportError("R has no package glasso")
    return server


def memory(n: int) -> float:
    return 100.0 * n**2


def solve(task: Task) -> Estimate:
    server, overhead = prepare(), []

    def call(covariance: Array, penalty: Array) -> Array:
        began = perf_counter()
        with tempfile.TemporaryDirectory() as folder:
            np.append(covariance, penalty).tofile(file := Path(folder) / "matrices")
            print(file, len(covariance), task.tol, sep="\n", file=server.stdin, flush=True)
            seconds = float(server.stdout.readline())
            precision = np.fromfile(file).reshape(covariance.shape)
        overhead.append(perf_counter() - began - seconds)
        return precision

    return Estimate(task.by_component(call), off_the_clock=sum(overhead))
