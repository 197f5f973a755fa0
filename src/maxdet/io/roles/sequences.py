"""Patterns in a run of numbers that measurements do not have."""

import numpy as np

from maxdet.io.roles.axis import is_distinct, is_whole
from maxdet.runtime.jit import Array

_EARLIEST, _LATEST = 1800, 2100
_FALSE_ALARMS = 1e-4  # for each table
FEWEST_DATES = 5  # one number in 27 of the right size spells a day


def are_ordered(columns: Array) -> Array:
    """Which columns only rise, or only fall. Missing cells do not count against them."""
    with np.errstate(invalid="ignore"):
        steps = np.diff(columns, axis=0)
    return np.asarray((steps > 0).any(axis=0) != (steps < 0).any(axis=0))


def is_ordered(numbers: Array) -> bool:
    return bool(are_ordered(numbers[:, None])[0])


def counts_up(numbers: Array) -> bool:
    return len(numbers) > 2 and is_whole(numbers) and bool((np.diff(numbers) == 1).all())


def may_be_dates(columns: Array) -> Array:
    is_small = (columns < _EARLIEST * 100) | (np.rint(columns) != columns)
    return np.asarray(~(is_small & ~np.isnan(columns)).any(axis=0))


def are_dates(numbers: Array) -> bool:
    """Such as 20240131, with or without a time of day after it; or 202401, if in order."""
    if len(numbers) < FEWEST_DATES or not _EARLIEST * 100 <= numbers.min() < 1e14:
        return False
    digits = len(str(int(numbers.min())))
    days = numbers * 100 + 1 if digits == 6 else numbers // 10.0 ** (digits - 8)
    year, month, day = days // 10_000, days // 100 % 100, days % 100
    is_valid = (year <= _LATEST) & (year >= _EARLIEST) & (month >= 1) & (month <= 12)
    if digits % 2 or not (is_valid & (day >= 1) & (day <= 31)).all():
        return False
    return digits > 6 or is_ordered(numbers) or len(numbers) > 20


def are_unix_times(numbers: Array) -> bool:
    """Seconds since 1970, or their thousandths and so on, within the years 2001 to 2039."""
    low, high = numbers.min(), numbers.max()
    return any(1e9 <= low / unit <= high / unit <= 2.2e9 for unit in (1, 1e3, 1e6, 1e9))


def is_evenly_spaced(numbers: Array) -> bool:
    """To within the rounding of a step such as 1/3."""
    step = (numbers[-1] - numbers[0]) / (len(numbers) - 1)
    slack = 0.0 if is_whole(numbers) else 0.05 * abs(step)
    return len(numbers) > 2 and step != 0 and bool((abs(np.diff(numbers) - step) <= slack).all())


def has_equal_runs(numbers: Array) -> bool:
    """Such as 7, 7, 8, 8, 9, 9: so many rows for each subject."""
    lengths = np.unique(numbers, return_counts=True)[1]
    return len(lengths) > 3 and lengths[0] > 1 and bool((lengths[:-1] == lengths[0]).all())


def is_schedule(numbers: Array) -> bool:
    """Times that rise, and start again for the next subject."""
    steps = np.diff(numbers)
    starts = numbers[1:][steps < 0]
    is_regular = len(starts) > 0 and (starts == numbers.min()).mean() > 0.9
    return bool(is_regular and 2 * len(starts) < len(steps) and len(np.unique(numbers)) > 2)


def may_restart(columns: Array) -> Array:
    """Which columns, of consecutive cells, mostly rise and always fall to the same value."""
    with np.errstate(invalid="ignore"):
        rises = np.diff(columns, axis=0) > 0
    lowest = np.where(rises, np.inf, columns[1:]).min(axis=0)
    highest = np.where(rises, -np.inf, columns[1:]).max(axis=0)
    return np.asarray((2 * rises.sum(axis=0) > len(rises)) & (highest <= lowest))


def restarts(numbers: Array, n_tried: int) -> bool:
    """Nearly always the next value up or the first again: more often than chance could explain."""
    levels, ranks, counts = np.unique(numbers, return_inverse=True, return_counts=True)
    before, after = ranks[:-1], ranks[1:]
    starts_again = (after == 0) & (before > 0)
    follows = (after == before + 1) | starts_again
    if (
        not 3 <= len(levels) <= 0.75 * len(numbers)
        or not starts_again.any()
        or follows.mean() < 0.9
    ):
        return False
    next_up = np.append(counts[1:], 0)[before]
    first_again = np.where(before > 0, counts[0], 0)
    chances = (next_up + first_again) / len(numbers)
    evidence = -np.log(chances[follows]).sum() - (~follows).sum() * np.log(len(numbers))
    return bool(evidence > np.log(n_tried / _FALSE_ALARMS))


def are_names(first: Array, others: Array) -> bool:
    """Whether a first row of numbers is ids or wavelengths, unlike the rows that follow it."""
    if len(first) < 2 or len(others) < 3 or not np.isfinite(first).all() or not is_distinct(first):
        return False
    low, high = np.fmin.reduce(others), np.fmax.reduce(others)
    with np.errstate(invalid="ignore"):
        # The fewer the rows, the less their range says.
        reach = (high - low) * (1 + 20 / len(others))
        is_apart = ((first > high + reach) | (first < low - reach)).mean() > 0.5
    is_sorted = is_ordered(first) and are_ordered(others.T).mean() < 0.1
    if is_sorted and (len(first) >= 9 or (len(first) >= 5 and is_evenly_spaced(first))):
        return True
    if not is_whole(first):
        return bool(is_apart and is_sorted and len(first) > 3)
    is_above = (first > high).all() and (first > 2 * high).mean() > 0.5 and len(others) >= 10
    has_ties = max(len(np.unique(row)) for row in others) < 0.7 * len(first)
    finite = np.nan_to_num(others)
    is_alone = len(first) > 2 and (finite != np.rint(finite)).any(axis=1).all()
    is_unlike = len(first) >= 20 and (has_ties or _breaks_the_profile(first, finite))
    return bool(is_apart or is_above or is_alone or is_unlike)


def _breaks_the_profile(first: Array, others: Array) -> bool:
    """All samples agree on which genes are abundant; their ids do not."""
    ranks = np.vstack([np.median(others, axis=0), first, others]).argsort(axis=1).argsort(axis=1)
    agreement = np.asarray(np.corrcoef(ranks))[0]
    return bool(agreement[1] < 0.4 and agreement[2:].min() > 0.7)
