"""Half of a covariance, as papers print it and as lavaan and LISREL take it."""

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain, islice

import numpy as np

from maxdet.io.cells import is_number, is_text
from maxdet.io.grid import Grid
from maxdet.io.layout import Row, trimmed
from maxdet.runtime.errors import InputError
from maxdet.runtime.jit import Array
from maxdet.runtime.memory import require_memory

_HEAD_ROWS = 20
_GAP = "NA"


def padded(rows: Iterator[Row]) -> Iterator[Row]:
    """Lines that grow or shrink by a cell each, filled out to a rectangle. Others as they are."""
    head = list(islice(rows, _HEAD_ROWS))
    start, step = _staircase(head)
    if not step:
        yield from chain(head, rows)
        return
    rest = [*head[start:], *rows]
    body = [(line, trimmed(cells)) for line, cells in rest]
    end = next((k for k in range(1, len(body)) if not _follows(body[k - 1 : k + 1], step)), None)
    above, body = head[:start], body[:end]
    is_labelled = is_text(body[0][1][0].strip())
    has_diagonal = all(_is_one(cells[-1]) for _, cells in body)
    if step > 0 and is_labelled and above and len(trimmed(above[-1][1])) == 1 and not has_diagonal:
        body.insert(0, (above[-1][0], trimmed(above.pop()[1])))  # the first name, with no number
    width = max(len(cells) for _, cells in body)
    if above and len(header := trimmed(above[-1][1])) >= width > 2:
        if is_labelled and body[0][1][0].strip() in (cell.strip() for cell in header[:1]):
            header = ["", *header]
            above[-1] = above[-1][0], header
        if len(header) <= width + 1:
            width = len(header)
    yield from above
    for line, cells in body:
        gaps = [_GAP] * (width - len(cells))
        if step > 0:
            yield line, cells + gaps
        else:
            yield line, cells[:1] + gaps + cells[1:] if is_labelled else gaps + cells
    if end is not None:
        yield from rest[end:]


def _staircase(head: list[Row]) -> tuple[int, int]:
    """Where the lines of numbers begin, and by how many cells each grows: 1, -1 or 0."""
    numeric = [
        k
        for k, (_, cells) in enumerate(head)
        if is_number(trimmed(cells)[-1].strip()) and not cells[0].startswith("#")
    ]
    for start in numeric[:2]:  # the header may be numbers too
        stairs = [(head[k][0], trimmed(head[k][1])) for k in numeric if k >= start]
        for step in (1, -1):
            pairs = [stairs[k - 1 : k + 1] for k in range(1, len(stairs))]
            if pairs and all(_follows(pair, step) for pair in pairs):
                return start, step
    return 0, 0


def _follows(pair: list[Row], step: int) -> bool:
    return len(pair[1][1]) - len(pair[0][1]) == step


def _is_one(cell: str) -> bool:
    return cell.strip().rstrip("0").rstrip(".,") == "1"


def completed(
    grid: Grid, values: Array, labels: Sequence[str] | None, names: Sequence[str] | None
) -> Grid | None:
    """The whole matrix, if `values` lacks one side of its diagonal, or only the diagonal."""
    n_rows, n_columns = values.shape
    if abs(n_rows - n_columns) > 1 or min(values.shape) < 2:
        return None
    is_blank = np.isnan(values)
    if not is_blank.any():
        is_blank = values == 0  # as numpy.tril leaves it
    is_upper = bool(is_blank[-1, 0])
    if is_upper == is_blank[0, -1] and not (n_rows == n_columns and np.isnan(values[0, 0])):
        return None
    if is_upper:
        values, is_blank, labels, names = values.T, is_blank.T, names, labels
    require_memory(40.0 * values.size, "Filling in a triangle", "save the whole matrix as .npy")
    # Without the diagonal, the first row and the last column are empty, and may be left off.
    n_rows, n_columns = values.shape
    is_shifted = _is_shifted(labels, names) or (n_rows == n_columns and _lacks_variances(values))
    lacks_row = n_rows < n_columns or (n_rows == n_columns and is_shifted)
    size = n_rows + 1 if lacks_row else n_rows
    full = np.full((size, size), np.nan)
    full[size - n_rows :, :n_columns] = values
    blank = np.ones((size, size), bool)
    blank[size - n_rows :, :n_columns] = is_blank
    above = ~np.tri(size, dtype=bool)
    is_half = bool(blank[above].all())
    lacks_diagonal = bool(blank.diagonal().all())
    if not is_half and (blank[above].any() or not lacks_diagonal):
        return None
    notes = []
    if is_half:
        full = np.where(above, full.T, full)
        notes.append(
            f"Filled in the other half of the {'upper' if is_upper else 'lower'} triangle."
        )
    if lacks_diagonal:
        if (abs(full) > 1).any():
            raise InputError(
                f"{grid.where} has no diagonal, and its numbers are not correlations: "
                "add the variances."
            )
        np.fill_diagonal(full, 1.0)
        notes.append("Took the numbers as correlations, and put ones on the diagonal.")
    elif names is None and labels is None and (abs(full) < 1).all():
        warnings.warn(
            f"The edge of the triangle in {grid.where} was taken as the variances: if it holds "
            "correlations without their diagonal, add the ones.",
            stacklevel=2,
        )
    known = _all_names(labels, names, size, grid.where)
    whole = Grid(grid.where, full, known, labels=known, only_data=True)
    return replace(whole, notes=[*grid.notes, *notes])


def _is_shifted(labels: Sequence[str] | None, names: Sequence[str] | None) -> bool:
    """As R prints a distance: the rows begin with the second variable."""
    return labels is not None and names is not None and list(labels[:-1]) == list(names[1:])


def _lacks_variances(lower: Array) -> bool:
    """Whether the triangle's edge cannot be a diagonal, and all its numbers may be correlations."""
    edge = lower.diagonal()
    if np.isnan(edge).any() or not edge.any() or (abs(lower) >= 1).any():
        return False
    return bool((edge < 0).any() or (lower**2 > np.outer(edge, edge)).any())


def _all_names(
    labels: Sequence[str] | None, names: Sequence[str] | None, size: int, where: str
) -> list[str] | None:
    whole = [list(found) for found in (names, labels) if found is not None and len(found) == size]
    if len(whole) == 2 and whole[0] != whole[1] and sorted(whole[0]) == sorted(whole[1]):
        raise InputError(f"The rows and the columns of {where} are in different orders.")
    if whole:
        return min(whole, key=lambda found: all(map(is_number, found)))  # words before 1, 2, 3
    if labels is not None and names is not None and _is_shifted(labels, names):
        return [names[0], *labels]
    if labels is not None or names is not None:
        raise InputError(
            f"The triangle in {where} seems to have no diagonal, and then lacks a name: "
            "add the diagonal."
        )
    return None
