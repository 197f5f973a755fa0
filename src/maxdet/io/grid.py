"""A file's cells as a reader found them, before any row or column has a role."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from maxdet.problem.types import Values
from maxdet.runtime.jit import Array
from maxdet.runtime.memory import require_memory


@dataclass(frozen=True)
class Grid:
    where: str  # the file, as messages name it
    values: Values  # NaN for a cell that holds no number
    names: list[str] | None = None  # of the columns
    text: dict[int, Array] = field(default_factory=dict)  # cells as written, where a column has any
    label_columns: Sequence[int] = ()  # those that the file itself marks as labels
    lines: Array | None = None  # each row's line in the file
    notes: list[str] = field(default_factory=list)
    labels: list[str] | None = None  # of the rows, in a format that keeps them apart
    only_data: bool = False  # the format has no place for labels or summaries among the values
    decimal: str = "."
    value_labels: Mapping[str, Mapping[float, str]] = field(default_factory=dict)  # by column name


def no_text(count: int) -> Array:
    return np.full(count, "", object)


def names_from(levels: Sequence[Sequence[str]]) -> list[str]:
    """Of several rows of names, the first that tells all apart; failing that, all joined."""
    if len(levels) > 1:
        for level in levels:
            if all(level) and len(set(level)) == len(level):
                return list(level)
    if telling := [level for level in levels if len(levels) > 1 and len(set(level)) > 1]:
        return ["_".join(filter(None, parts)) for parts in zip(*telling, strict=True)]
    return list(levels[0])


def take(values: Values, rows: Array, columns: Array) -> Values:
    """Rows and columns in increasing order: a view, if they are consecutive."""
    spans = [_span(rows), _span(columns)]
    if isinstance(values, np.ndarray) and not all(isinstance(span, slice) for span in spans):
        size = len(rows) * len(columns) * values.itemsize
        require_memory(2 * size, "Leaving out rows or columns", "drop them from the file")
    if len(rows) < values.shape[0]:
        values = values[spans[0]]
    return values[:, spans[1]] if len(columns) < values.shape[1] else values


def _span(places: Array) -> slice | Array:
    is_run = len(places) and places[-1] - places[0] + 1 == len(places)
    return slice(int(places[0]), int(places[-1]) + 1) if is_run else places
