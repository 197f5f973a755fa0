"""Cells of the data that hold no number: text, and missing values."""

import shlex

import numpy as np
from scipy import sparse

from maxdet.io.cells import MISSING, Notation, has_separators
from maxdet.io.options import Reading
from maxdet.io.roles.axis import Axis
from maxdet.problem.types import Values
from maxdet.problem.validation import counted
from maxdet.runtime.errors import InputError
from maxdet.runtime.jit import Array
from maxdet.runtime.memory import require_memory
from maxdet.runtime.threads import spans

_BLOCK_VALUES, _LISTED = 4_000_000, 8


def without_codes(values: Values, codes: list[str], where: str) -> Values:
    """NaN in place of the numbers among --na-values."""
    numbers = [x for code in codes if (x := Notation().number(code.replace(",", "."))) is not None]
    if not numbers:
        return values
    if not isinstance(values, np.ndarray):
        if 0 in numbers:
            raise InputError(f"--na-values cannot be 0 for {where}, which is sparse.")
        values = values.copy()
        values.data = without_codes(values.data, codes, where)
        return values
    require_memory(10.0 * values.size, "Applying --na-values", "write NaN in the file instead")
    kind = values.dtype if values.dtype.kind == "f" else np.float64
    with np.errstate(over="ignore"):  # in float32, -99.99 is another number
        return np.where(np.isin(values, np.array(numbers, kind)), np.nan, values)


def refuse_text(rows: Axis, columns: Axis, reading: Reading) -> None:
    grid = rows.grid
    kept = rows.remaining()
    marks = MISSING | {code.strip().lower() for code in reading.na_values}
    found = []
    for k in sorted(set(grid.text) - set(columns.verdicts)):
        empty = kept[np.isnan(grid.values[kept, k])]
        cells = zip(empty.tolist(), grid.text[k][empty], strict=True)
        if first := next(
            ((row, k, cell) for row, cell in cells if cell.lower() not in marks), None
        ):
            found.append(first)
    if not found:
        return
    row, column, cell = min(found)
    variables, members = (rows, [row]) if reading.transpose else (columns, [k for _, k, _ in found])
    names = " ".join(shlex.quote(_handle(variables, k)) for k in members[:_LISTED])
    kinds = f"{variables.kind}s" if len(members) > 1 else variables.kind
    remedy = (
        f"--exclude {names} leaves out the {kinds} with text, "
        "--columns picks others, and --na-values reads a word as missing"
    )
    if has_separators(cell):
        remedy = "give --decimal, or save the numbers without thousands separators"
    place = _place(rows, columns, row, column, f" of {grid.where}")
    mark = " with a decimal comma" if grid.decimal == "," else ""
    raise InputError(
        f"{place[0].upper()}{place[1:]}, holds {cell[:40]!r}, "
        f"which is not a plain number{mark}: {remedy}."
    )


def find_missing(values: Values) -> tuple[int, Array, int]:
    """How many cells are not finite, the rows that have one, and the first one's column."""
    if not isinstance(values, np.ndarray):
        entries = sparse.csr_array(values).tocoo()
        rows, columns = (index[~np.isfinite(entries.data)] for index in entries.coords)
        return len(rows), np.unique(rows), int(columns[0])
    blocks = spans(len(values), 1 + _BLOCK_VALUES // values.shape[1])
    counts = np.concatenate([(~np.isfinite(values[slice(*span)])).sum(axis=1) for span in blocks])
    rows = np.flatnonzero(counts)
    return int(counts.sum()), rows, int(np.isfinite(values[rows[0]]).argmin())


def extremes_around_gaps(values: Values) -> tuple[Array, Array]:
    """Each variable's least and greatest value. Both are zero if it has none."""
    if isinstance(values, np.ndarray):
        low, high = np.fmin.reduce(values, axis=0), np.fmax.reduce(values, axis=0)
    else:
        low, high = (end(axis=0).toarray().ravel() for end in (values.nanmin, values.nanmax))
    return np.where(np.isnan(low), 0.0, low), np.where(np.isnan(high), 0.0, high)


def missing_error(samples: Axis, variables: Axis, values: Values, square: bool) -> InputError:
    count, holed, first = find_missing(values)
    sample, variable = int(samples.remaining()[holed[0]]), int(variables.remaining()[first])
    if samples.kind == "row":
        place = _place(samples, variables, sample, variable)
    else:
        place = _place(variables, samples, variable, sample)
    dropping = (
        f"--missing drop leaves out {len(holed):,} of the {values.shape[0]:,} samples, "
        "--missing pairwise correlates each pair over the samples that have both, and "
    )
    return InputError(
        f"{samples.grid.where} has {counted(count, 'missing or infinite value')}, the "
        f"first in {place}: {'' if square else dropping}--exclude leaves out a variable."
    )


def _place(rows: Axis, columns: Axis, row: int, column: int, of: str = "") -> str:
    return f"{rows.line(row)}{of}, {columns.title(column)}"


def _handle(variables: Axis, member: int) -> str:
    """What --exclude knows it by."""
    if variables.names is not None:
        return variables.name(member)
    return variables.handles([member])[0]
