"""A table of samples, and what is checked whatever the file's format."""

from dataclasses import dataclass, field, replace

import numpy as np

from maxdet.io.source import MAX_VARIABLES
from maxdet.runtime.errors import InputError, TooLargeError
from maxdet.runtime.jit import Array
from maxdet.runtime.memory import require_memory

_LABEL_NAMES = {"", "id", "index", "row", "sample", "sample_id", "date", "unnamed: 0", "#", "no."}
_SURELY_SORTED = 8  # rows: so many distinct counts are in order by chance once in 40,000 times


@dataclass(frozen=True)
class Reading:
    """How to read a table. None means: decide from the file."""

    header: bool | None = None
    row_labels: bool | None = None
    decimal: str | None = None
    sheet: str | None = None
    transpose: bool = False
    square: bool = False  # a covariance, whose shape settles what its first column is


@dataclass(frozen=True)
class Table:
    """`notes` say what was taken as header and labels, and what was left out."""

    values: Array
    names: list[str] | None = None
    labels: list[str] | None = None
    notes: list[str] = field(default_factory=list)

    def name(self, column: int) -> str:
        return repr(self.names[column][:80]) if self.names else str(column)

    def keeping(self, columns: Array) -> "Table":
        names = self.names and [self.names[k] for k in columns]
        if len(columns) and columns[-1] - columns[0] + 1 == len(columns):
            return replace(self, values=self.values[:, columns[0] : columns[-1] + 1], names=names)
        require_memory(self.values.nbytes, "Leaving out columns", "drop them from the file")
        return replace(self, values=self.values[:, columns], names=names)


def finished(table: Table, reading: Reading, where: object) -> Table:
    """Without row numbers, with variables in columns, and with names that tell them apart."""
    if not table.values.size:
        raise InputError(f"{where} holds no numbers.")
    if reading.row_labels is not False and not (
        reading.square and np.diff(table.values.shape) != 1
    ):
        table = _without_row_numbers(table, bool(reading.row_labels))
    if reading.transpose:
        table = Table(table.values.T, table.labels, table.names, table.notes)
    if (n := table.values.shape[1]) > MAX_VARIABLES:
        raise TooLargeError(f"{where} has {n:,} variables; the limit is {MAX_VARIABLES:,}.")
    names, labels = table.names or [], table.labels or []
    if reading.square and names != labels and sorted(names) == sorted(labels):
        raise InputError(f"The rows and the columns of {where} are in different orders.")
    seen: dict[str, int] = {}
    for k, name in enumerate(names, start=1):
        if not name:
            raise InputError(f"Variable {k} of {where} has no name.")
        if seen.setdefault(name, k) != k:
            raise InputError(f"Variables {seen[name]} and {k} of {where} are both {name[:80]!r}.")
    return table


def _without_row_numbers(table: Table, first_is_labels: bool) -> Table:
    values, labels = table.values, table.labels
    steps = np.diff(values[:3].astype(float), axis=0)
    counting = np.flatnonzero((steps == 1).all(axis=0) & (len(steps) == 2)).tolist()
    dropped = [k for k in counting if _whole(values[:, k]) and (np.diff(values[:, k]) == 1).all()]
    if labels is None and (first_is_labels or 0 in dropped or _identifies_rows(table)):
        dropped, labels = sorted({0, *dropped}), [f"{value:.15g}" for value in values[:, 0]]
    if not dropped:
        return table
    shown = ", ".join(map(table.name, dropped[:10])) + ", ..." * (len(dropped) > 10)
    note = f"Left out as row numbers: column {shown} (--no-row-labels keeps it as a variable)."
    kept = table.keeping(np.setdiff1d(np.arange(values.shape[1]), dropped))
    return replace(kept, labels=labels, notes=[*table.notes, note])


def _identifies_rows(table: Table) -> bool:
    """Row numbers with gaps, or shuffled, or dates such as 20240131."""
    first = table.values[:, 0].astype(float)
    if table.values.shape[1] < 2 or not _whole(first) or len(np.unique(first)) < len(first):
        return False
    if table.names and table.names[0].lower() in _LABEL_NAMES:
        return True
    is_ranks = np.array_equal(np.sort(first), np.sort(table.values[:, 1]))
    in_order = (np.diff(first) > 0).all() or (np.diff(first) < 0).all()
    return (
        len(first) >= _SURELY_SORTED
        and not is_ranks
        and bool(in_order or np.ptp(first) < len(first))
    )


def _whole(column: Array) -> bool:
    return column.dtype.kind in "iu" or bool((column == np.rint(column)).all())
