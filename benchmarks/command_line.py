"""Whole processes: --help, a small fit with and without compiled kernels, and reading big files."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path
from time import perf_counter

import numpy as np

READ = "import sys; from maxdet.io.tables import read_table; read_table(sys.argv[1])"


def measure(what: str, arguments: list[str], repeats: int = 1, **environment: str) -> None:
    times = []
    for _ in range(repeats):
        began = perf_counter()
        child = subprocess.Popen(
            [sys.executable, *arguments], env=os.environ | environment, stdout=subprocess.DEVNULL
        )
        _, status, usage = os.wait4(child.pid, 0)
        times.append(perf_counter() - began)
        assert status == 0
    print(f"{what}: {np.median(times):.2f} s, {usage.ru_maxrss / 1e3:.0f} MB", flush=True)


def write_table(path: Path, rows: int, columns: int) -> None:
    rng = np.random.default_rng(0)
    block = rng.standard_normal((min(rows, 2_000_000 // columns), columns))
    text = "".join(",".join(map("{:.7f}".format, row)) + "\n" for row in block)
    with path.open("w") as file:
        file.write(",".join(f"v{k}" for k in range(columns)) + "\n")
        file.writelines([text] * (rows // len(block)))


with tempfile.TemporaryDirectory() as folder:
    table = Path(folder) / "table.csv"
    measure("--help", ["-m", "maxdet", "--help"], 5)
    write_table(table, 200, 50)
    fit = ["-m", "maxdet", "fit", str(table), "--alpha", "0.1", "--out", "-", "--quiet"]
    measure("first fit ever", fit, NUMBA_CACHE_DIR=folder)
    measure("later fits", fit, 5, NUMBA_CACHE_DIR=folder)
    for shape in ((10_000, 1000), (100_000, 1000), (50, 200_000)):
        write_table(table, *shape)
        measure(f"reading {shape}, {table.stat().st_size / 1e6:.0f} MB", ["-c", READ, str(table)])
