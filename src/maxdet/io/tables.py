"""Reading a table of samples, in whichever format it comes."""

import warnings
from pathlib import Path

from maxdet.io.formats.opening import read_grid
from maxdet.io.options import Reading
from maxdet.io.roles.assignment import SampleTable, table_of
from maxdet.io.roles.choices import Names


def read_table(filename: str | Path, reading: Reading | None = None) -> SampleTable:
    """Formats are told apart by their first bytes. What is in doubt gets a warning."""
    reading = reading or Reading()
    grid = read_grid(Path(filename), reading)
    table = table_of(grid, reading)
    if grid.doubts:
        _warn_of_fitted(grid.doubts, [*map(str, table.variables), *table.covariates], reading)
    return table


def _warn_of_fitted(doubts: dict[str, str], fitted: list[str], reading: Reading) -> None:
    """One warning, since a survey may have the same fault in hundreds of items."""
    names = Names(dict(enumerate(fitted)))
    vouched = {k for pattern in reading.keep for k in names.matching(pattern)}
    doubted = [name for k, name in enumerate(fitted) if name in doubts and k not in vouched]
    if doubted:
        others = f" The same holds for {len(doubted) - 1:,} more." if len(doubted) > 1 else ""
        warnings.warn(doubts[doubted[0]] + others, stacklevel=3)
