"""The one step from a file's grid to a table of samples, whatever the format and orientation."""

import shlex
import warnings
from collections import ChainMap, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from maxdet.io.covariates.roles import covariates_of, set_aside
from maxdet.io.framing.triangles import completed
from maxdet.io.grid import Grid, names_from, take
from maxdet.io.options import Reading
from maxdet.io.roles import gaps, sequences
from maxdet.io.roles.axis import (
    EMPTY,
    INCOMPLETE,
    LISTED,
    Axis,
    Role,
    is_distinct,
    is_whole,
    listed,
    spread,
)
from maxdet.io.roles.choices import choose, vouch
from maxdet.io.roles.codes import code_doubts
from maxdet.io.roles.labels import find_numeric_labels, find_text_labels
from maxdet.io.roles.likeness import doubt_the_unlike
from maxdet.io.roles.summaries import find_summaries, named_as_summaries
from maxdet.io.roles.vocabulary import hint_of
from maxdet.io.source import MAX_VARIABLES
from maxdet.problem.moments import extremes
from maxdet.problem.types import Values
from maxdet.runtime.errors import InputError, TooLargeError
from maxdet.runtime.jit import Array

_COMPARED = 200  # rows or columns, on which a guess rests
_CONSTANT = "constant"


@dataclass(frozen=True)
class SampleTable:
    """Samples by variables. `notes` say what was taken as header and labels, or left out."""

    values: Values
    offered: Sequence[str] | range  # every variable in the file; numbers if they have no names
    kept: Array  # the places in `offered` of those in `values`
    notes: list[str]
    sample_labels: Sequence[str] | None = None
    covariates: dict[str, Array] = field(default_factory=dict)  # floats, or words
    guesses: list[str] = field(default_factory=list)  # the notes on what a guess left out

    @property
    def variables(self) -> list[str | int]:
        return [self.offered[k] for k in self.kept.tolist()]

    @property
    def names(self) -> list[str | int] | None:
        return None if isinstance(self.offered, range) else self.variables


def table_of(grid: Grid, reading: Reading) -> SampleTable:
    if not all(grid.values.shape):
        raise InputError(f"{grid.where} holds no numbers.")
    roles = (Role.VARIABLE, Role.SAMPLE) if reading.transpose else (Role.SAMPLE, Role.VARIABLE)
    rows, columns = (
        Axis(grid, "row", roles[0], grid.labels),
        Axis(grid, "column", roles[1], grid.names),
    )
    samples, variables = (columns, rows) if reading.transpose else (rows, columns)
    if len(variables) > MAX_VARIABLES:
        raise TooLargeError(
            f"{grid.where} has {len(variables):,} variables; the limit is {MAX_VARIABLES:,}."
        )
    guessing = not (grid.only_data or reading.square)
    named = (
        _find_labels(rows, columns, reading) if not grid.only_data else {"row": {}, "column": {}}
    )
    if reading.square and (whole := _whole_matrix(rows, columns)):
        return table_of(whole, reading)

    offered = variables.offered()
    names = (
        range(len(offered)) if variables.names is None else [variables.names[k] for k in offered]
    )
    titles = dict(zip(offered, map(str, names), strict=True))
    choose(variables, titles, samples, named[samples.kind], reading)
    if reading.square:
        _pair_up(samples, variables)
    codes = gaps.numbers_among(reading.na_values)
    if guessing and len(samples.remaining()) and len(variables.remaining()):
        _refuse_numeric_names(rows, columns, reading)
        has_names = reading.row_labels if reading.transpose else reading.header
        if has_names is False and not samples.name(0):
            samples.vouched.add(0)
        doubt_the_unlike(samples, variables.remaining(), named[samples.kind], codes)
        find_summaries(samples, named[samples.kind], variables.remaining())
        _refuse_summaries(samples, named[samples.kind])
        find_summaries(variables, named[variables.kind], samples.remaining())
    covariates, matching = covariates_of(samples, variables, titles, reading)
    if guessing:
        doubt_the_unlike(variables, samples.remaining(), {}, codes)
    _check_names(variables)
    values, doubts = _checked_values(samples, variables, reading)
    for axis in (variables, samples):
        doubts += [text for members, text in axis.doubts if not axis.vouched.issuperset(members)]
    for doubt in doubts:
        warnings.warn(doubt, stacklevel=3)
    kept = np.searchsorted(offered, variables.remaining())
    covariates = {name: column[samples.remaining()] for name, column in covariates.items()}
    notes = [*grid.notes, *_report(columns), *_report(rows), *matching]
    guesses = [*_report(columns, only_guesses=True), *_report(rows, only_guesses=True)]
    return SampleTable(values, names, kept, notes, samples.labels(), covariates, guesses)


def _whole_matrix(rows: Axis, columns: Axis) -> Grid | None:
    """If the covariance is given as a triangle."""
    grid = rows.grid
    if not isinstance(grid.values, np.ndarray):
        return None
    if any(columns.words(k, rows.remaining())[1] for k in grid.text if k not in columns.verdicts):
        return None  # which is refused, with its place
    labels, names = (None if axis.names is None else axis.labels() for axis in (rows, columns))
    return completed(grid, take(grid.values, rows.remaining(), columns.remaining()), labels, names)


def _find_labels(rows: Axis, columns: Axis, reading: Reading) -> dict[str, dict[int, str]]:
    """Names the rows. Returns the rows and the columns that are named like summaries."""
    grid = rows.grid
    vouch(columns, reading)
    set_aside(columns, reading)
    for k in np.flatnonzero(np.isnan(grid.values[0])).tolist() if grid.lines is not None else ():
        # In a transposed table, pandas gives the name of the samples' labels a column of its own.
        name = columns.name(k)
        may_be_blank = k not in grid.text and (not name or (reading.transpose and hint_of(name)))
        if may_be_blank and np.isnan(grid.values[:, k]).all():
            columns.give([k], Role.LEFT_OUT, EMPTY)
    if grid.label_columns or reading.row_labels:
        columns.give(grid.label_columns or [0], Role.LABEL, "labels")
    # A total's cell would spoil the pattern of a column of identifiers or times.
    words = {k: named_as_summaries(grid.text[k]) for k in sorted(grid.text)[:_COMPARED]}
    among = _ordinary(rows, dict(ChainMap(*words.values())))
    if reading.row_labels is not False:
        find_text_labels(columns, among)
        if not reading.square:
            find_numeric_labels(columns, among)
            find_text_labels(columns, among)  # text may now lead, after numbers that label
        elif len(data := columns.remaining()) == len(rows) + 1:
            first = columns.numbers(data[0], among)
            if is_whole(first) and is_distinct(first):
                columns.give(data[:1], Role.LABEL, "labels")
    labels = sorted(columns.having(Role.LABEL), key=lambda k: _counts_rows(columns, k))
    is_chosen = reading.exclude or reading.keep or reading.samples
    if labels and (reading.transpose or reading.square or is_chosen):
        rows.names = names_from([columns.as_labels(k) for k in labels])
    elif worded := [k for k in labels if k in grid.text]:  # enough for messages, and far quicker
        rows.names = grid.text[worded[0]].tolist()
    vouch(rows, reading)
    set_aside(rows, reading)
    named = {
        "row": dict(ChainMap(*(words[k] for k in labels if k in words))),
        "column": named_as_summaries(grid.names or []),
    }
    if reading.transpose and not reading.square and reading.header is not False:
        among = _ordinary(columns, named["column"])
        find_text_labels(rows, among)
        find_numeric_labels(rows, among)
    return named


def _ordinary(axis: Axis, named: dict[int, str]) -> Array:
    return axis.remaining(without=named if 2 * len(named) < len(axis) else ())


def _counts_rows(columns: Axis, member: int) -> bool:
    """Such labels are the last choice for names."""
    cells = columns.text(member, np.arange(min(3, columns.values.shape[0])))
    is_counter = columns.verdicts[member].reason == "row numbers"
    return is_counter or cells in (["0", "1", "2"], ["1", "2", "3"])


def _pair_up(samples: Axis, variables: Axis) -> None:
    """In a covariance each variable has a row too."""
    offered = variables.offered()
    where = variables.grid.where
    if len(across := samples.offered()) != len(offered):
        raise InputError(
            f"A covariance must be square, but {where} is {len(across):,} x {len(offered):,}."
        )
    if samples.names is not None and variables.names is not None:
        names, labels = [variables.names[k] for k in offered], [samples.names[k] for k in across]
        if names != labels and sorted(names) == sorted(labels):
            raise InputError(f"The rows and the columns of {where} are in different orders.")
    for row, column in zip(across, offered, strict=True):
        if column in variables.verdicts:
            samples.give([row], Role.LEFT_OUT, EMPTY)


def _refuse_numeric_names(rows: Axis, columns: Axis, reading: Reading) -> None:
    """Ids above or beside counts are numbers among numbers: only their values give them away."""
    where = rows.grid.where
    if (
        columns.names is None
        and reading.header is None
        and _begins_with_names(rows, rows.remaining(), columns)
    ):
        remedy = "give --header or --no-header"
        if rows.grid.lines is None:
            remedy = "remove it if it holds names, or give --no-header"
        place = rows.line(int(rows.remaining()[0])).capitalize()
        raise InputError(f"{place} of {where} could hold data or numeric names: {remedy}.")
    is_open = reading.transpose and reading.row_labels is None and rows.names is None
    if is_open and _begins_with_names(columns, members := columns.remaining(), rows):
        raise InputError(
            f"In {where}, {columns.title(members[0])} could hold a sample or numeric names: "
            "give --row-labels or --no-row-labels."
        )


def _begins_with_names(axis: Axis, members: Array, across: Axis) -> bool:
    cells = spread(across.remaining(), _COMPARED)
    block = np.asarray(axis.values[np.ix_(cells, spread(members, _COMPARED))], float).T
    is_variable = axis.default is Role.VARIABLE  # which may trend, and have a scale of its own
    if is_variable and not is_whole(block[0]):
        return False
    return axis.is_open(members[0]) and sequences.are_names(block[0], block[1:])


def _refuse_summaries(samples: Axis, named: dict[int, str]) -> None:
    """A table that was laid out for readers may hold more surprises, so the user should look."""
    if found := samples.having(Role.SUMMARY):
        names = shlex.join(dict.fromkeys(named[k] for k in found))
        place = samples.line(found[0]) if samples.kind == "row" else f"column {found[0] + 1}"
        raise InputError(
            f"{place.capitalize()} of {samples.grid.where} is a {named[found[0]]!r}, not a sample: "
            f"give --exclude {names} to leave it out, or --keep {names} if it is one."
        )


def _check_names(variables: Axis) -> None:
    if variables.names is None:
        return
    where = variables.grid.where
    names = [variables.names[k] for k in variables.remaining().tolist()]
    if all(names) and len(set(names)) == len(names):
        return
    seen: dict[str, int] = {}
    for k, name in enumerate(names, start=1):
        if not name:
            raise InputError(f"Variable {k} of {where} has no name.")
        if seen.setdefault(name, k) != k:
            raise InputError(f"Variables {seen[name]} and {k} of {where} are both {name[:80]!r}.")


def _checked_values(samples: Axis, variables: Axis, reading: Reading) -> tuple[Values, list[str]]:
    """Finite unless gaps may stay, with no constant variable. Also the doubts about codes."""
    where = samples.grid.where
    rows, columns = (variables, samples) if reading.transpose else (samples, variables)
    keeps_gaps = False

    def remaining() -> tuple[Values, Array, Array]:
        for axis in (variables, samples):
            if not len(axis.remaining()):
                left = " ".join([*rows.grid.notes, *_report(columns), *_report(rows)]).rstrip(".")
                raise InputError(f"No {axis.default.value} of {where} is left ({left}).")
        values = take(rows.grid.values, rows.remaining(), columns.remaining())
        values = values.T if reading.transpose else values
        values = gaps.without_codes(values, reading.na_values, variables)
        return values, *(gaps.extremes_around_gaps(values) if keeps_gaps else extremes(values))

    values, low, high = remaining()
    if (has_gap := ~(np.isfinite(low) & np.isfinite(high))).any():
        gaps.refuse_text(rows, columns, reading)
        if reading.missing is None or reading.square:
            raise gaps.missing_error(samples, variables, values, has_gap, reading.square)
        if not (keeps_gaps := reading.missing == "pairwise"):
            holed = samples.remaining()[gaps.find_missing(values)[1]]
            samples.give(holed.tolist(), Role.LEFT_OUT, INCOMPLETE)
        values, low, high = remaining()
    is_constant = (
        values.diagonal() == 0 if reading.square else (low == high) & (values.shape[0] > 1)
    )
    if constant := variables.remaining()[is_constant].tolist():
        if not reading.drop_constant:
            more = f" (and {len(constant) - 1:,} more)" if len(constant) > 1 else ""
            fault = "constant or empty" if keeps_gaps else "constant"
            raise InputError(
                f"Column {variables.handles(constant[:1])[0]}{more} of {where} is "
                f"{fault}: --drop-constant leaves such columns out."
            )
        if is_constant.all():
            raise InputError(f"Every column of {where} is constant.")
        if reading.square:
            samples.give(samples.remaining()[is_constant].tolist(), Role.LEFT_OUT, EMPTY)
        variables.give(constant, Role.LEFT_OUT, _CONSTANT)
        values, low, high = remaining()
    if reading.square or not isinstance(values, np.ndarray):
        return values, []
    members = variables.remaining()
    low[np.isin(members, list(variables.vouched))] = np.nan
    high[np.isnan(low)] = np.nan
    return values, code_doubts(values, low, high, variables)


def _report(axis: Axis, only_guesses: bool = False) -> Iterator[str]:
    groups: dict[tuple[Role, str], list[int]] = defaultdict(list)
    for member in sorted(axis.verdicts):
        groups[axis.verdicts[member]].append(member)
    for (role, reason), members in groups.items():
        if reason == EMPTY or (only_guesses and role is Role.LEFT_OUT):
            continue
        if role is not Role.LABEL:
            # The user knows what a flag or a gap has cost, and it may be thousands.
            is_long = reason in ("--columns asks", "--samples asks", INCOMPLETE)
            some = members[:LISTED] if is_long else members
            is_variable = axis.default is Role.VARIABLE
            names = axis.handles(some) if is_variable else list(map(axis.title, some))
            yield f"Left out as {reason}: {listed(names, len(members))}."
        elif reason != "labels":
            flag = "--keep" if axis.name(members[0]) else "--no-row-labels"
            shown = ", ".join(map(axis.title, members))
            yield f"Left out as {reason}: {shown} ({flag} overrides this)."
        elif members := [k for k in members if not (only_guesses and _only_names(axis, k))]:
            across = "row" if axis.kind == "column" else "column"
            yield f"Took {', '.join(map(axis.title, members))} as {across} labels."


def _only_names(axis: Axis, member: int) -> bool:
    """Labels that the file marks, or a first column of distinct words, cannot have been data."""
    if axis.kind == "column" and member in axis.grid.label_columns:
        return True
    words, _ = axis.words(member, np.arange(axis.values.shape[0]))
    return member == 0 and 2 * len(set(words)) > min(axis.values.shape[0], _COMPARED)
