"""Calling an R package on each connected component.

R's start-up and the files that carry the matrices are off the clock, and off the time limit.
"""

import os
import subprocess
import tempfile
from pathlib import Path
from time import perf_counter
from typing import Any

import numpy as np

from maxdet.bench.running.r_script import find_r
from maxdet.bench.running.supervisor import SCRATCH_VARIABLE, off_the_limit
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
  s <- readBin(source, "double", n * n)
  rho <- readBin(source, "double", n * n)
  dim(s) <- dim(rho) <- c(n, n)  # matrix() would copy them
  close(source)
  %s
  cat("read\\n")
  flush(stdout())
  began <- Sys.time()
  precision <- fit(s, rho, as.numeric(request[3]))
  seconds <- as.numeric(Sys.time() - began, units = "secs")
  cat(sprintf("%%.9f\\n", seconds))
  flush(stdout())
  target <- file(request[1], "wb")
  for (j in seq_len(n)) writeBin(as.vector(precision[seq_len(n), j]), target)
  close(target)
  cat("written\\n")
  flush(stdout())
}
"""


def start_r(package: str, fit: str, adapt: str = "") -> Any:
    """`fit` is R code for the precision, from the covariance `s`, the weights `rho` and `tol`.

    `adapt` may first change those, off the clock. Variables that it appends are left out again.
    """
    pipes: Any = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    command = [find_r(package), "--vanilla", "-e", _SERVER % (package, fit, adapt)]
    server: Any = subprocess.Popen(command, **pipes)
    if server.stdout.readline().strip() != "ready":
        server.communicate()
        raise ImportError(f"R could not start the package {package}")
    return server


def solve_in_r(server: Any, task: Task) -> Estimate:
    overhead = []

    def call(covariance: Array, penalty: Array) -> Array:
        began, n = perf_counter(), len(covariance)
        # The supervisor removes its scratch folder, even if it has had to kill this process.
        with tempfile.TemporaryDirectory(dir=os.environ.get(SCRATCH_VARIABLE)) as folder:
            with off_the_limit():
                with (filename := Path(folder) / "matrices").open("wb") as file:
                    covariance.tofile(file)
                    penalty.tofile(file)
                del covariance, penalty  # R may need their memory
                print(filename, n, task.tol, sep="\n", file=server.stdin, flush=True)
                _reply(server)
            seconds = float(_reply(server))
            with off_the_limit():
                _reply(server)
                precision = np.fromfile(filename).reshape(n, n)
        overhead.append(perf_counter() - began - seconds)
        return precision

    return Estimate(task.by_component(call), off_the_clock=sum(overhead))


def _reply(server: Any) -> str:
    if not (line := server.stdout.readline()):
        raise RuntimeError("R ended without an answer; the run's log has its message")
    return str(line)


def memory(n: int) -> float:
    """For the whole covariance and its thresholding. What R needs depends on the components."""
    return 20.0 * n**2
