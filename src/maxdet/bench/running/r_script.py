"""Finding R, and running a whole analysis in it, which times its own steps."""

import os
import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import numpy as np

from maxdet.bench.root import workflow_root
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
_VERSIONS = 'cat(packageDescription("%s")$Version, format(getRversion()))'
IN_R = " in R "  # joins the version of a package to that of R
_found: dict[str, str] = {}


def find_r(package: str) -> str:
    """An Rscript that has the package: in its own environment, in `oracles`, or the system's."""
    for program in _programs(package):
        with suppress(OSError, subprocess.CalledProcessError):
            command = [program, "--vanilla", "-e", _VERSIONS % package]
            reply = subprocess.run(command, check=True, capture_output=True, text=True).stdout
            version, of_r = reply.split()[-2:]
            _found[package] = f"{version}{IN_R}{of_r}"
            return program
    raise ImportError(f"No R with the package {package} was found")


def r_versions() -> dict[str, str]:
    """Those of the packages that this process has found, for its record."""
    return dict(_found)


def _programs(package: str) -> Iterator[str]:
    folder = os.environ.get("MAXDET_R") or workflow_root() / ".cache" / "r"
    for name in (package.lower(), "oracles"):
        yield str(Path(folder) / name / "bin" / "Rscript")
    yield shutil.which("Rscript") or "Rscript"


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
