"""Cells of the data that hold no number: text, and missing values."""

import shlex
from collections import Counter
from collections.abc import Sequence
from functools import cache

import numpy as np
from scipy import sparse

from maxdet.io.cells import (
    EXAMINED,
    MISSING,
    UNCOMPUTED,
    Notation,
    has_separators,
    remedy_for_separators,
)
from maxdet.io.options import Reading
from maxdet.io.roles.axis import Axis, Role, listed, none_may_be_zero, spread
from maxdet.io.roles.choices import Names
from maxdet.problem.types import Values
from maxdet.problem.validation import counted
from maxdet.runtime.errors import InputError
from maxdet.runtime.jit import Array
from maxdet.runtime.memory import require_memory
from maxdet.runtime.threads import spans

_BLOCK_VALUES = 4_000_000
_MOST_NAMES = 100  # after --exclude
_MOST_WORDS = 11  # in a message: those of a rating scale
_MOST_MARKS = 3  # words that may all stand for a missing value


def without_codes(values: Values, codes: Sequence[str], variables: Axis) -> Values:
    """NaN in place of the numbers among --na-values. NAME=CODE is for some variables only."""
    where = variables.grid.where
    numbers = numbers_among(codes)
    parts = (code.rpartition("=") for code in codes)
    local = [(name, x) for name, _, code in parts if name and (x := _number(code)) is not None]
    if not numbers and not local:
        return values
    if not isinstance(values, np.ndarray):
        if 0 in numbers or local:
            raise InputError(f"--na-values cannot be 0 or NAME=CODE for {where}, which is sparse.")
        values = values.copy()
        values.data = without_codes(values.data, codes, variables)
        return values
    require_memory(10.0 * values.size, "Applying --na-values", "write NaN in the file instead")
    kind = values.dtype if values.dtype.kind == "f" else np.float64
    with np.errstate(over="ignore"):  # in float32, -99.99 is another number
        is_code = np.isin(values, np.array(numbers, kind))
        for pattern, code in local:
            chosen = _places_of(pattern, variables)
            is_code[:, chosen] |= values[:, chosen] == np.array(code, kind)
    return np.where(is_code, np.nan, values)


def numbers_among(codes: Sequence[str]) -> list[float]:
    return [x for code in codes if (x := _number(code)) is not None]


def _number(code: str) -> float | None:
    return Notation().number(code.replace(",", "."))


def _places_of(pattern: str, variables: Axis) -> Array:
    """Among the variables that remain."""
    offered = variables.offered()
    titles = map(variables.name, offered) if variables.names else variables.handles(offered)
    names = Names(dict(zip(offered, titles, strict=True)))
    if not (found := names.matching(pattern)):
        raise names.no_match("--na-values", pattern, f"variable in {variables.grid.where}")
    return np.flatnonzero(np.isin(variables.remaining(), found))


def refuse_text(rows: Axis, columns: Axis, reading: Reading) -> None:
    """The advice leaves out the rows or the columns with text, whichever are fewer."""
    grid = rows.grid
    if not (found := _text_cells(rows, columns, reading)):
        return
    row, column = min((int(places[0]), k) for k, places in found.items())
    cell = grid.text[column][row]
    worded = {"row": np.unique(np.concatenate([*found.values()])).tolist(), "column": [*found]}
    samples, variables = (columns, rows) if reading.transpose else (rows, columns)
    shares = [len(worded[axis.kind]) / len(axis.remaining()) for axis in (samples, variables)]
    is_fewer = len(worded[samples.kind]) < len(worded[variables.kind]) and shares[0] < shares[1]
    axis = samples if is_fewer else variables
    members = worded[axis.kind]
    words = Counter(text for k, places in found.items() for text in grid.text[k][places[:EXAMINED]])
    if cell == UNCOMPUTED:
        fault = "a formula that was never calculated"
        remedy = "open the workbook in a spreadsheet program and save it"
    else:
        mark = " with a decimal comma" if grid.decimal == "," else ""
        fault = f"{cell[:40]!r}, which is not a plain number{mark}"
        n_cells = len(worded[variables.kind]) * len(samples.remaining())
        are_few = sum(map(len, found.values())) < n_cells
        remedy = _remedy_for_words([word for word, _ in words.most_common()], grid.decimal, are_few)
    remedy += f", or {_leaving_out(axis, members)}"
    place = _place(rows, columns, row, column, f" of {grid.where}")
    raise InputError(f"{place[0].upper()}{place[1:]}, holds {fault}: {remedy}.")


def _remedy_for_words(words: list[str], decimal: str, are_few: bool) -> str:
    if has_separators(words[0]):
        return remedy_for_separators(words[0], decimal)
    some = words if len(words) <= _MOST_WORDS else words[:_MOST_MARKS]
    remedy = f"write numbers for {listed([repr(word[:40]) for word in some], len(words))}"
    may_be_marks = len(words) == 1 or (are_few and len(words) <= _MOST_MARKS)
    if may_be_marks and not any(word.startswith("-") for word in words):
        remedy += f", give --na-values {shlex.join(words)} if that means missing"
    return remedy


def _text_cells(rows: Axis, columns: Axis, reading: Reading) -> dict[int, Array]:
    """For each column that has any, the rows where it holds neither a number nor a gap."""
    grid, kept = rows.grid, rows.remaining()
    codes = {code.strip().lower() for code in reading.na_values}
    marks = MISSING | codes
    variables, samples = (rows, columns) if reading.transpose else (columns, rows)

    @cache
    def may_be_answer(variable: int) -> bool:
        numbers = variables.numbers(variable, spread(samples.remaining(), EXAMINED))
        return "none" not in codes and none_may_be_zero(numbers[np.isfinite(numbers)])

    found = {}
    for k in sorted(set(grid.text) - set(columns.verdicts)):
        empty = kept[np.isnan(grid.values[kept, k])]
        cells = zip(empty.tolist(), map(str.lower, grid.text[k][empty]), strict=True)
        places = [
            row
            for row, cell in cells
            if cell not in marks
            or (cell == "none" and may_be_answer(row if reading.transpose else k))
        ]
        if places:
            found[k] = np.array(places)
    return found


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


def missing_error(
    samples: Axis, variables: Axis, values: Values, has_gap: Array, square: bool
) -> InputError:
    """`has_gap` marks the variables that miss a value."""
    count, holed, first = find_missing(values)
    n_samples, n_variables = values.shape
    sample, variable = int(samples.remaining()[holed[0]]), int(variables.remaining()[first])
    if samples.kind == "row":
        place = _place(samples, variables, sample, variable)
    else:
        place = _place(variables, samples, variable, sample)
    axis, members = variables, variables.remaining()[has_gap]
    if count == len(holed) * n_variables:
        axis, members = samples, samples.remaining()[holed]
    remedy = _leaving_out(axis, members.tolist())
    if not square:
        remedy = (
            f"--missing pairwise correlates each pair over the samples that have both, or {remedy}"
        )
        if len(holed) < n_samples:
            remedy = (
                f"--missing drop leaves out {len(holed):,} of the {n_samples:,} samples, {remedy}"
            )
        if n_samples == n_variables and abs(2 * count - n_samples**2) == n_samples:
            remedy = "give --covariance if it is a triangle of one"
    return InputError(
        f"{samples.grid.where} has {counted(count, 'missing or infinite value')}, the "
        f"first in {place}: {remedy}."
    )


def _leaving_out(axis: Axis, members: list[int]) -> str:
    patterns = axis.patterns(members)
    if not patterns:
        return f"remove {axis.titles(members)}"
    picking = "--columns" if axis.default is Role.VARIABLE else "--samples"
    if len(patterns) > _MOST_NAMES or len(members) == len(axis.remaining()):
        return f"pick others than {axis.titles(members)} with {picking}"
    return (
        f"give --exclude {shlex.join(patterns)} to leave out {axis.titles(members)}; "
        f"{picking} picks others"
    )


def _place(rows: Axis, columns: Axis, row: int, column: int, of: str = "") -> str:
    return f"{rows.line(row)}{of}, {columns.title(column)}"
