"""Running a whole analysis in R, which times its own steps."""

import subprocess
import tempfile
from contextlib import suppress
from pathlib import Path

import numpy as np

from maxdet.bench.running.r_server import _programs
from maxdet.runtime.jit import Array

_PRELUDE = """
take <- function(name, ...) array(readBin(name, "double", prod(...)), c(...))
give <- function(name, value) writeBin(as.double(value), paste0(name, ".out"))
seconds <- function(work) {
  began <- Sys.time()
  force(work)
  as.numeric(Sys.time() - began, units = "secs")
}
"""


def find_r(package: str) -> str:
    """An Rscript that has the package: in its own environment, in `oracles`, or the system's."""
    for program in _programs(package):
        with suppress(OSError, subprocess.CalledProcessError):
            command = [program, "--vanilla", "-e", f'find.package("{package}")']
            subprocess.run(command, check=True, capture_output=True)
            return program
    raise ImportError(f"No R with the package {package} was found")


def run_script(
    program: str, code: str, time_limit: float | None = None, /, **arrays: Array | float
) -> dict[str, Array]:
    """The code sees each keyword as a variable, and returns vectors with `give(name, value)`.

    R is stopped after `time_limit` seconds, and what it had given by then is returned.
    """
    with tempfile.TemporaryDirectory() as name:
        folder, lines = Path(name), [_PRELUDE]
        for key, given in arrays.items():
            array = np.atleast_1d(np.asarray(given, np.float64))
            array.T.tofile(folder / key)
            taken = f'take("{key}", {", ".join(map(str, array.shape))})'
            lines.append(f"{key} <- {taken if array.ndim > 1 else f'c({taken})'}")
        (folder / "script.R").write_text("\n".join([*lines, code]))
        command = [str(Path(program).absolute()), "--vanilla", "script.R"]
        with suppress(subprocess.TimeoutExpired):
            ran = subprocess.run(
                command, cwd=folder, capture_output=True, text=True, timeout=time_limit
            )
            if ran.returncode:
                raise RuntimeError(f"R failed: {ran.stderr.strip()[-400:]}")
        return {file.stem: np.fromfile(file) for file in folder.glob("*.out")}
