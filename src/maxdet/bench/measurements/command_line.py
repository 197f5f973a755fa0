"""Whole processes: --help, a small fit with and without compiled kernels, and reading big files."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from maxdet.bench.measurements import Figure, timed
from maxdet.bench.storage import Record

_READ = "import sys; from maxdet.io.tables import read_table; read_table(sys.argv[1])"


def measure(settings: Record, n: int = 1000, samples: int = 100_000) -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as folder:
        table = Path(folder) / "table.csv"
        yield from _process("maxdet --help", ["-m", "maxdet", "--help"], 5)
        _write_table(table, 200, 50)
        fit = ["-m", "maxdet", "fit", str(table), "--alpha", "0.1", "--out", "-", "--quiet"]
        yield from _process("A first fit of 50 variables", fit, NUMBA_CACHE_DIR=folder)
        yield from _process("Later fits", fit, 5, NUMBA_CACHE_DIR=folder)
        for rows, columns in ((samples // 10, n), (samples, n), (50, 200 * n)):
            _write_table(table, rows, columns)
            what = f"Reading {rows:,} x {columns:,} ({table.stat().st_size / 1e6:,.0f} MB)"
            yield from _process(what, ["-c", _READ, str(table)])


def _process(
    what: str, arguments: list[str], repeats: int = 1, **environment: str
) -> Iterator[Figure]:
    def run() -> float:
        command = [sys.executable, *arguments]
        child = subprocess.Popen(command, env=os.environ | environment, stdout=subprocess.DEVNULL)
        _, child.returncode, usage = os.wait4(child.pid, 0)
        if child.returncode:
            raise subprocess.CalledProcessError(child.returncode, command)
        return usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)

    seconds, peak = timed(run, repeats)
    yield Figure(what, seconds, "s")
    yield Figure(f"{what}: peak memory", peak, "MB")


def _write_table(target: Path, rows: int, columns: int) -> None:
    block = np.random.default_rng(0).standard_normal((min(rows, 1 + 200_000 // columns), columns))
    lines = [",".join(map("{:.7f}".format, row)) + "\n" for row in block]
    with target.open("w") as file:
        file.write(",".join(f"v{k}" for k in range(columns)) + "\n")
        file.writelines(lines[k % len(lines)] for k in range(rows))
