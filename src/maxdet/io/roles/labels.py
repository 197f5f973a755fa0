"""Rows and columns that say which sample is which: text, identifiers, dates and times."""

import re

import numpy as np

from maxdet.io.cells import EXAMINED, is_list, is_measurement
from maxdet.io.roles import sequences
from maxdet.io.roles.axis import Axis, Role, is_distinct, is_whole, spread
from maxdet.io.roles.likeness import is_like_its_neighbours
from maxdet.io.roles.vocabulary import Hint, are_answers, hint_of
from maxdet.runtime.jit import Array

_PROBED = 24
_SURELY_ORDERED = 8  # cells: so many distinct values are in order by chance once in 40,000 times
_SURELY_COUNTING, _FEW_MEMBERS = 6, 50
_MOST_ANSWERS = 11  # on a rating scale
_NAMING = (Hint.UNIT, Hint.DATE)
_DATE = re.compile(r"\d{1,4}[-/.]\d{1,2}[-/.]\d{2,4}|\d{4}-\d\d|\d{1,2}:\d\d")


def find_text_labels(axis: Axis, among: Array) -> None:
    """Text is a label ahead of the numbers, among the samples, and wherever it is named as one."""
    worded = {k: axis.words(k, among) for k in axis.worded(among) if axis.is_open(k)}
    for member, (text, count) in worded.items():
        if not text:
            continue
        numbers, hint = axis.numbers(member, among), hint_of(axis.name(member))
        numbers = numbers[~np.isnan(numbers)]
        are_names = count > len(numbers) and _are_names(text, numbers)
        if axis.default is Role.SAMPLE:
            is_label = are_names or hint in (Hint.ID, Hint.POSITION) or all(map(is_list, text))
        elif hint is Hint.ID:
            is_label = not are_answers(text) and (
                count > len(numbers) or not is_like_its_neighbours(axis, member, among)
            )
        else:
            is_label = (hint in _NAMING and not _are_values(text)) or (
                are_names
                and (hint is Hint.KEY or all(map(_DATE.match, text)) or _leads(axis, member))
                and not _is_item(axis, member, worded)
            )
        if is_label:
            axis.give([member], Role.LABEL, "labels")


def _is_item(axis: Axis, member: int, worded: dict[int, tuple[list[str], int]]) -> bool:
    """A few words that repeat, and are a scale's, another column's, or under a variable's name."""
    text = worded[member][0]
    own = set(text)
    if not 1 < len(own) <= min(_MOST_ANSWERS, len(text) / 2) or all(map(_DATE.match, own)):
        return False
    others = (set(words) for k, (words, _) in worded.items() if k != member)
    if are_answers(own) or any(2 * len(own & words) > len(own | words) for words in others):
        return True
    stem = re.sub(r"\d+", "#", axis.name(member))
    numeric = (k for k in axis.remaining()[:EXAMINED].tolist() if k not in worded)
    return "#" in stem and any(re.sub(r"\d+", "#", axis.name(k)) == stem for k in numeric)


def find_numeric_labels(axis: Axis, among: Array) -> None:
    """What is certain becomes a label. What is likely stays, with a doubt."""
    if len(among) < 2:
        return
    hints = {k: hint for k, name in enumerate(axis.names or []) if (hint := hint_of(name))}
    probe = np.asarray(axis.values[spread(among, _PROBED)], float)
    ordered = sequences.are_ordered(probe)
    is_trend = 2 * ordered.sum() > max(len(axis.remaining()), 2)  # as running totals are
    first = int(axis.remaining()[0]) if len(axis.remaining()) > 1 else 0
    for member in sorted({first, *hints, *_suspects(axis, among, probe).tolist()}):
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
        elif _is_named_as_key(axis, numbers, hint, member):
            _judge_key(axis, member, numbers, among)
        elif is_first and not is_trend and _numbers_rows(axis, member, numbers, among):
            if is_like_its_neighbours(axis, member, among) and not sequences.counts_up(numbers):
                axis.doubt([member], "looks like row numbers, but was fitted")
            else:
                axis.doubt([member], "looks like row numbers, and was left out")
                axis.give([member], Role.LABEL, "row numbers")
        elif reason := _perhaps(axis, numbers, hint, member, among):
            axis.doubt([member], f"looks like {reason}, but was fitted")


def _suspects(axis: Axis, among: Array, probe: Array) -> Array:
    """The members that may show a pattern. In a few cells, one of many shows it by chance."""
    if len(axis) <= _FEW_MEMBERS:
        is_suspect = sequences.are_ordered(probe)
    else:
        with np.errstate(invalid="ignore"):
            n_steps = (np.diff(probe, axis=0) != 0).sum(axis=0)
        is_suspect = sequences.are_ordered(probe) & (n_steps > 2) & (len(among) >= _SURELY_COUNTING)
    if len(among) >= sequences.FEWEST_DATES:
        is_suspect |= sequences.may_be_dates(probe)
    if len(among) > _SURELY_ORDERED:
        is_suspect |= sequences.may_restart(np.asarray(axis.values[among[:_PROBED]], float))
    return np.flatnonzero(is_suspect)


def _is_named_as_key(axis: Axis, numbers: Array, hint: Hint | None, member: int) -> bool:
    if hint not in (Hint.ID, Hint.UNIT, Hint.KEY) or not is_whole(numbers):
        return False
    return hint is Hint.ID or (is_distinct(numbers) and _leads(axis, member))


def _judge_key(axis: Axis, member: int, numbers: Array, among: Array) -> None:
    """Whole numbers in no order, of which only the name says that they identify."""
    n_values = len(np.unique(numbers))
    is_scale = (
        1 < n_values <= min(_MOST_ANSWERS, len(numbers) / 2) and numbers.max() <= _MOST_ANSWERS
    )
    is_alike = is_like_its_neighbours(axis, member, among)
    if axis.default is Role.SAMPLE or not (is_alike or is_scale):
        axis.give([member], Role.LABEL, "identifiers")
    elif n_values == len(numbers) or not is_alike:
        axis.doubt([member], "is named like an identifier, but was fitted")


def _leads(axis: Axis, member: int) -> bool:
    """Whether no variable comes before it."""
    return all(k in axis.verdicts for k in range(member))


def _are_names(text: list[str], numbers: Array) -> bool:
    """Rather than a variable with remarks such as <LOD, or in a notation such as 12.5%."""
    if _are_values(text):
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
    is_sorted = in_order and len(numbers) >= _SURELY_ORDERED and len(np.unique(numbers)) > 2
    if whole and hint in (Hint.ID, Hint.UNIT) and is_sorted:
        return "identifiers"
    is_shuffled = whole and is_distinct(numbers) and np.ptp(numbers) < len(numbers)
    if is_shuffled and hint in (Hint.ID, Hint.UNIT, Hint.KEY):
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


def _perhaps(axis: Axis, numbers: Array, hint: Hint | None, member: int, among: Array) -> str:
    whole = is_whole(numbers)
    is_long = len(numbers) >= _SURELY_ORDERED
    in_order = sequences.is_ordered(numbers)
    if hint is Hint.TIME and is_long and (in_order or sequences.is_schedule(numbers)):
        return "times"
    if sequences.restarts(numbers, len(axis)):
        return "times or a counter that restarts"
    if hint in (Hint.GROUPING, *_NAMING) and len(np.unique(numbers)) > 2:
        if hint is Hint.DATE:
            return "dates"
        return "codes for groups" if whole else ""
    if hint is Hint.KEY and whole and (in_order or is_distinct(numbers)):
        return "" if not in_order and is_like_its_neighbours(axis, member, among) else "identifiers"
    if is_long and sequences.is_evenly_spaced(numbers):
        return "times or row numbers, in even steps"
    if whole and in_order and is_long and sequences.has_equal_runs(numbers):
        return "identifiers that repeat"
    if in_order and is_long and sequences.are_unix_times(numbers):
        return "times"
    is_few = axis.default is Role.VARIABLE and len(axis) <= _FEW_MEMBERS  # among many, some will
    return "row numbers" if is_few and sequences.counts_up(numbers) else ""
