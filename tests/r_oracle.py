"""Running R, with the packages of workflows/envs/oracles.yml, as an independent check."""

import os
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pytest

RSCRIPT = Path(os.environ.get("MAXDET_R", "")) / "oracles" / "bin" / "Rscript"
needs_r = pytest.mark.skipif(
    "MAXDET_R" not in os.environ or not RSCRIPT.exists(),
    reason="MAXDET_R names no folder with the environment `oracles`",
)


def run_r(code, outputs, timeout=120, **matrices):
    """Run `code` with each keyword as a matrix. Return the variables named in `outputs`, in 2-D."""
    with tempfile.TemporaryDirectory() as folder:
        lines = []
        for name, matrix in matrices.items():
            np.savetxt(Path(folder, f"{name}.in"), np.asarray(matrix, float), fmt="%.17g")
            lines.append(f'{name} <- as.matrix(read.table("{name}.in", na.strings = "nan"))')
        lines.append(code)
        lines += [
            f'write.table(as.matrix({name}) + 0, "{name}.out", na = "nan", '
            "row.names = FALSE, col.names = FALSE)"
            for name in outputs
        ]
        Path(folder, "script.R").write_text("\n".join(lines))
        ran = subprocess.run(
            [RSCRIPT, "script.R"], cwd=folder, capture_output=True, text=True, timeout=timeout
        )
        assert ran.returncode == 0, ran.stderr
        return [np.loadtxt(Path(folder, f"{name}.out"), ndmin=2) for name in outputs]
