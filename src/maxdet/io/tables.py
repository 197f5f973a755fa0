"""Reading a table of samples, in whichever format it comes."""

import warnings
from pathlib import Path

from maxdet.io.formats.opening import read_grid
from maxdet.io.options import Reading
from maxdet.io.roles.assignment import SampleTable, table_of
from maxdet.io.value_labels import doubt_about_codes


def read_table(filename: str | Path, reading: Reading | None = None) -> SampleTable:
    """Formats are told apart by their first bytes. What is in doubt gets a warning."""
    reading = reading or Reading()
    grid = read_grid(Path(filename), reading)
    table = table_of(grid, reading)
    if doubt := doubt_about_codes(grid, table, reading):
        warnings.warn(doubt, stacklevel=2)
    return table
