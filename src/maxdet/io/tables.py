"""Reading a table of samples, in whichever format it comes."""

import re
from importlib import import_module
from pathlib import Path

import numpy as np

from maxdet.io import source
from maxdet.io.delimited import read_delimited
from maxdet.io.grid import Grid
from maxdet.io.options import Reading
from maxdet.io.roles.assignment import SampleTable, table_of
from maxdet.problem import validation
from maxdet.runtime.errors import InputError

# Imported only for a file of their own, since each needs a large library.
_READERS = {b"PAR1": "parquet", b"PK\x03\x04": "excel", b"\x89HDF": "h5ad"}


def read_table(filename: str | Path, reading: Reading | None = None) -> SampleTable:
    """Formats are told apart by their first bytes. What is in doubt gets a warning."""
    reading = reading or Reading()
    return table_of(_read_grid(Path(filename), reading), reading)


def _read_grid(filename: Path, reading: Reading) -> Grid:
    magic = source.first_bytes(filename)
    if magic == b"\xd0\xcf\x11\xe0":
        raise InputError(f"{filename} is an old or encrypted Excel file: save it as .xlsx or CSV.")
    if magic in _READERS:
        grid: Grid = import_module(f"maxdet.io.{_READERS[magic]}").read(filename, reading)
        return grid
    if magic == b"\x93NUM":
        with source.reading(filename, ".npy file of numbers"):
            values = np.load(filename, mmap_mode="r", allow_pickle=False)
        return Grid(str(filename), validation.real_array(values, str(filename)))
    raw = source.read_utf8(filename)
    if re.match(rb"\s*%%MatrixMarket", raw):
        from maxdet.io.counts import read_counts

        return read_counts(raw, filename, reading)
    return read_delimited(raw, filename, reading)
