"""Reading tall and wide CSV files, side by side with pyarrow.csv."""

import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
from pyarrow import csv

from maxdet.bench.measurements import Figure, timed, whole_process
from maxdet.bench.storage import Record
from maxdet.io.tables import read_table

_READ = "import sys; from maxdet.io.tables import read_table; read_table(sys.argv[1])"
_REPEATS = 3
# pyarrow's default of 1 MB fails on longer lines and is slow on long ones, so it gets its best.
_BLOCK_SIZES = (1 << 20, 1 << 23, 1 << 26)


def measure(settings: Record, n: int = 1000, samples: int = 10_000) -> Iterator[Figure]:
    """Three shapes with the same number of cells."""
    shapes = ((samples * n // 10, 10), (samples, n), (200, samples * n // 200))
    with tempfile.TemporaryDirectory() as folder:
        table = Path(folder) / "table.csv"
        for rows, columns in shapes:
            write_table(table, rows, columns)
            what = f"Reading {rows:,} x {columns:,} ({table.stat().st_size / 1e6:,.0f} MB)"
            yield from whole_process(f"{what} in a new process", ["-c", _READ, str(table)])
            yield from _side_by_side(what, table, rows)


def _side_by_side(what: str, table: Path, rows: int) -> Iterator[Figure]:
    size = table.stat().st_size
    ours = timed(partial(read_table, table), _REPEATS)[0]
    theirs = min(
        timed(partial(csv.read_csv, table, csv.ReadOptions(block_size=block)), _REPEATS)[0]
        for block in _BLOCK_SIZES
        if block > min(8 * size / rows, 1 << 25)
    )
    yield Figure(what, size / 1e6 / ours, "MB/s")
    yield Figure(f"{what} with pyarrow.csv", size / 1e6 / theirs, "MB/s")
    yield Figure(f"{what}: our speed over pyarrow's", theirs / ours)


def write_table(target: Path, rows: int, columns: int) -> None:
    block = np.random.default_rng(0).standard_normal((min(rows, 1 + 200_000 // columns), columns))
    lines = [",".join(map("{:.7f}".format, row)) + "\n" for row in block]
    with target.open("w") as file:
        file.write(",".join(f"v{k}" for k in range(columns)) + "\n")
        file.writelines(lines[k % len(lines)] for k in range(rows))
