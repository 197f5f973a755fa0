"""Whole processes: --help, and a small fit with and without compiled kernels."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

from maxdet.bench.measurements import Figure, whole_process
from maxdet.bench.measurements.reading import write_table
from maxdet.bench.storage import Record


def measure(settings: Record, n: int = 50, samples: int = 200) -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as folder:
        table = Path(folder) / "table.csv"
        yield from whole_process("maxdet --help", ["-m", "maxdet", "--help"], 5)
        write_table(table, samples, n)
        fit = ["-m", "maxdet", "fit", str(table), "--alpha", "0.1", "--out", "-", "--quiet"]
        yield from whole_process(f"A first fit of {n} variables", fit, NUMBA_CACHE_DIR=folder)
        yield from whole_process("Later fits", fit, 5, NUMBA_CACHE_DIR=folder)
