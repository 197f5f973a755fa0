"""A build of maxdet, such as a released commit, that fits on request in a process of its own."""

import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from maxdet.bench.root import workflow_root
from maxdet.bench.storage import load_matrix, save_matrix
from maxdet.runtime.jit import Array

COMMIT_VARIABLE = "MAXDET_RELEASED_COMMIT"
# It may use only what every release has.
_SERVER = """
import contextlib, json, sys, time
import numpy as np
from scipy import sparse
import maxdet

if sys.argv[1] == "warm":
    maxdet.warm_up()
print(maxdet.__file__, flush=True)
for line in sys.stdin:
    function, folder, has_prior, threads, keywords = json.loads(line)
    samples = np.load(f"{folder}/samples.npy")
    prior = sparse.load_npz(f"{folder}/prior.npz") if has_prior else None
    with maxdet.use_threads(threads) if threads else contextlib.nullcontext():
        began = time.perf_counter()
        result = getattr(maxdet, function)(samples, prior=prior, **keywords)
        seconds = time.perf_counter() - began
    if function == "threshold":
        matrix, facts = result.matrix, []
    else:
        matrix, facts = result.precision, [bool(result.converged), float(result.kkt)]
    sparse.save_npz(f"{folder}/estimate.npz", matrix, compressed=False)
    print(json.dumps([seconds, *facts]), flush=True)
"""


class TimedFit(NamedTuple):
    precision: sparse.csr_array
    seconds: float  # from samples in that process's memory to the estimate
    converged: bool
    kkt: float


class Build:
    """`source` is the folder that holds the package. With `warm`, it compiles all kernels first."""

    def __init__(self, source: Path, *, warm: bool) -> None:
        command = [sys.executable, "-P", "-c", _SERVER, "warm" if warm else "cold"]
        pipes: Any = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        environment = os.environ | {"PYTHONPATH": str(source)}
        server: Any = subprocess.Popen(command, env=environment, **pipes)
        self._server = server
        if not server.stdout.readline().startswith(str(source / "maxdet")):
            self.close()
            raise ImportError(f"The build in {source} did not start")

    def fit(
        self,
        samples: Array,
        prior: sparse.csr_array | None = None,
        threads: int | None = None,
        **keywords: Any,
    ) -> TimedFit:
        return TimedFit(*self._call("graphical_lasso", samples, prior, threads, keywords))

    def threshold(self, samples: Array, **keywords: Any) -> tuple[sparse.csr_array, float]:
        """The thresholded covariance, and the seconds that it took."""
        matrix, seconds = self._call("threshold", samples, None, None, keywords)
        return matrix, seconds

    def _call(
        self,
        function: str,
        samples: Array,
        prior: sparse.csr_array | None,
        threads: int | None,
        keywords: dict[str, Any],
    ) -> list[Any]:
        with tempfile.TemporaryDirectory() as folder:
            np.save(Path(folder) / "samples.npy", samples)
            if prior is not None:
                save_matrix(Path(folder) / "prior.npz", prior)
            request = json.dumps([function, folder, prior is not None, threads, keywords])
            print(request, file=self._server.stdin, flush=True)
            if not (answer := self._server.stdout.readline()):
                raise RuntimeError("The build's process ended during a fit.")
            return [load_matrix(Path(folder) / "estimate.npz"), *json.loads(answer)]

    def close(self) -> None:
        self._server.kill()
        self._server.communicate()


def checked_out(commit: str) -> Path:
    """The source of a commit, from the history of this clone."""
    folder = workflow_root() / ".cache" / f"released-{commit[:12]}"
    if not folder.exists():
        try:
            archive = subprocess.check_output(
                ["git", "archive", commit, "src"], cwd=workflow_root()
            )
        except (OSError, subprocess.CalledProcessError):
            raise ImportError(f"The commit {commit[:12]} is not at hand") from None
        folder.parent.mkdir(exist_ok=True)
        partial = Path(tempfile.mkdtemp(dir=folder.parent))
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(partial, filter="data")
        partial.rename(folder)
    return folder / "src"
