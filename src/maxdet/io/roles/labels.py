"""Rows and columns that say which sample is which: text, identifiers, dates and times."""

import re
import shlex

import numpy as np

from maxdet.io.cells import MISSING, is_measurement
from maxdet.io.roles import sequences
from maxdet.io.roles.axis import Axis, Role, is_distinct, is_whole, spread
from maxdet.io.roles.vocabulary import Hint, hint_of
from maxdet.runtime.jit import Array

_EXAMINED, _PROBED = 200, 24
_SURELY_ORDERED = 8  # cells: so many distinct values are in order by chance once in 40,000 times
_SURELY_COUNTING, _FEW_MEMBERS = 6, 50
_NAMING = (Hint.UNIT, Hint.DATE)
_DATE = re.compile(r"\d{1,4}[-/.]\d{1,2}[-/.]\d{2,4}|\d{4}-\d\d|\d{1,2}:\d\d")


def find_text_labels(axis: Axis, among: Array) -> None:
    """Text is a label ahead of the numbers, among the samples, and wherever it is named as one."""
    cells = spread(among, _EXAMINED)
    for member in axis.worded(among):
        if not axis.is_open(member):
            continue
        numbers = axis.numbers(member, cells)
        written = zip(axis.text(member, cells), np.isnan(numbers), strict=True)
        text = [cell for cell, is_nan in written if is_nan and cell.lower() not in MISSING]
        numbers, hint = numbers[~np.isnan(numbers)], hint_of(axis.name(member))
        if text and (hint is Hint.ID or (hint in _NAMING and not _are_values(text))):
            axis.give([member], Role.LABEL, "labels")
        elif _are_names(text, numbers):
            is_dated = hint is Hint.KEY or all(map(_DATE.match, text))
            if is_dated or axis.default is Role.SAMPLE or _leads(axis, member):
                axis.give([member], Role.LABEL, "labels")


def find_numeric_labels(axis: Axis, among: Array) -> None:
    """What is certain becomes a label. What is likely stays, with a doubt."""
    if len(among) < 2:
        return
    hints = {k: hint for k, name in enumerate(axis.names or []) if (hint := hint_of(name))}
    probe = np.asarray(axis.values[spread(among, _PROBED)], float)
    ordered = sequences.are_ordered(probe)
    suspects = np.flatnonzero(ordered | sequences.may_be_dates(probe))
    is_trend = 2 * ordered.sum() > max(len(axis.remaining()), 2)  # as running totals are
    first = int(axis.remaining()[0]) if len(axis.remaining()) > 1 else 0
    for member in sorted({first, *hints, *suspects.tolist()}):
        if not axis.is_open(member):
            continue
        numbers, hint = axis.numbers(member, among), hints.get(member)
        numbers = numbers[np.isfinite(numbers)]
        if 2 * len(numbers) <= len(among) or not (np.ptp(numbers) or hint is Hint.ID):
            continue
        is_first = member == first and not axis.having(Role.LABEL)
        if reason := _certainly(axis, numbers, hint, member):
            axis.give([member], Role.LABEL, reason)
        elif hint is Hint.MEASURE:
            continue
        elif is_first and not is_trend and _numbers_rows(axis, member, numbers, among):
            if _is_like_the_rest(numbers, probe[:, member + 1 :]):
                _doubt(axis, member, "looks like row numbers, but was fitted")
            else:
                axis.give([member], Role.LABEL, "row numbers")
                _doubt(axis, member, "looks like row numbers, and was left out")
        elif reason := _perhaps(axis, numbers, hint):
            _doubt(axis, member, f"looks like {reason}, but was fitted")


def _leads(axis: Axis, member: int) -> bool:
    """Whether no variable comes before it."""
    return all(k in axis.verdicts for k in range(member))


def _are_names(text: list[str], numbers: Array) -> bool:
    """Rather than a variable with remarks such as <LOD, or in a notation such as 12.5%."""
    if len(text) <= len(numbers) or _are_values(text):
        return False
    return not len(numbers) or (is_whole(numbers) and 2 * len(set(text)) > len(text))


def _are_values(text: list[str]) -> bool:
    is_boolean = {cell.lower() for cell in text} in ({"t", "f"}, {"y", "n"})
    return is_boolean or 2 * sum(map(is_measurement, text)) >= len(text)


def _certainly(axis: Axis, numbers: Array, hint: Hint | None, member: int) -> str:
    whole, in_order = is_whole(numbers), sequences.is_ordered(numbers)
    is_counter = hint is not Hint.MEASURE and sequences.counts_up(numbers)
    if is_counter and (hint or len(numbers) >= _SURELY_COUNTING):
        return "times" if hint in (Hint.TIME, Hint.DATE) else "row numbers"
    if whole and (hint is Hint.ID or (hint is Hint.UNIT and in_order)):
        return "identifiers"
    is_key = hint in (Hint.UNIT, Hint.KEY) and whole and is_distinct(numbers)
    if is_key and (_leads(axis, member) or np.ptp(numbers) < len(numbers)):
        return "identifiers"
    if whole and axis.names is not None and not axis.name(member) and _leads(axis, member):
        return "identifiers"
    if hint is Hint.DATE and in_order and is_distinct(numbers):
        return "dates"
    if whole and hint is not Hint.MEASURE and sequences.are_dates(numbers):
        return "dates"
    if hint in (Hint.TIME, Hint.KEY) and sequences.is_evenly_spaced(numbers):
        return "times"
    if hint is Hint.POSITION and whole and axis.default is Role.SAMPLE:
        return "annotation"
    return ""


def _numbers_rows(axis: Axis, member: int, numbers: Array, among: Array) -> bool:
    """Row numbers with gaps, or shuffled. A table of ranks has them in every column."""
    is_long = len(numbers) >= _SURELY_ORDERED or sequences.counts_up(numbers)
    if not is_long or not is_whole(numbers) or not is_distinct(numbers):
        return False
    if member + 1 >= len(axis) or (axis.kind == "row" and axis.names is None):
        return False
    is_ranks = np.array_equal(np.sort(numbers), np.sort(axis.numbers(member + 1, among)))
    in_order = sequences.is_ordered(numbers)
    return not is_ranks and bool(in_order or np.ptp(numbers) < len(numbers))


def _is_like_the_rest(numbers: Array, others: Array) -> bool:
    """As in a table of counts or of prices that was sorted by its first column."""
    others = others[np.isfinite(others)]
    is_same_kind = len(others) > 0 and is_whole(others) and not sequences.counts_up(numbers)
    return is_same_kind and bool(others.min() <= np.median(numbers) <= others.max())


def _perhaps(axis: Axis, numbers: Array, hint: Hint | None) -> str:
    whole = is_whole(numbers)
    is_long = len(numbers) >= _SURELY_ORDERED
    in_order = sequences.is_ordered(numbers)
    if hint is Hint.TIME and is_long and (in_order or sequences.is_schedule(numbers)):
        return "times"
    if hint in (Hint.GROUPING, *_NAMING) and len(np.unique(numbers)) > 2:
        if hint is Hint.DATE:
            return "dates"
        return "codes for groups" if whole else ""
    if hint is Hint.KEY and whole and (in_order or is_distinct(numbers)):
        return "identifiers"
    if is_long and sequences.is_evenly_spaced(numbers):
        return "times or row numbers, in even steps"
    if whole and in_order and is_long and sequences.has_equal_runs(numbers):
        return "identifiers that repeat"
    if in_order and is_long and sequences.are_unix_times(numbers):
        return "times"
    is_few = axis.default is Role.VARIABLE and len(axis) <= _FEW_MEMBERS  # among many, some will
    return "row numbers" if is_few and sequences.counts_up(numbers) else ""


def _doubt(axis: Axis, member: int, doubt: str) -> None:
    if name := axis.name(member):
        quoted = shlex.quote(name)
        remedy = f"--exclude {quoted} leaves it out, and --keep {quoted} fits it"
    elif axis.kind == "row":
        remedy = "give --header or --no-header"
    elif member:
        remedy = "--exclude leaves out a variable by its number, from 0, and --keep fits it"
    else:
        remedy = "give --row-labels or --no-row-labels"
    axis.doubts.append((member, f"In {axis.grid.where}, {axis.title(member)} {doubt}: {remedy}."))
