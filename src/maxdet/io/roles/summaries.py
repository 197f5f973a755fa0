"""Rows and columns that were computed from the others: totals, means and the like."""

import re
import warnings
from collections import Counter
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from maxdet.io.grid import take
from maxdet.io.roles.axis import Axis, Role, is_whole, spread
from maxdet.io.roles.vocabulary import words
from maxdet.runtime.jit import Array

Statistic = Callable[..., Array | np.number]


def _count(values: Array, axis: int) -> Array:
    return np.asarray(np.isfinite(values).sum(axis))


def _error(values: Array, axis: int) -> Array:
    return np.asarray(np.nanstd(values, axis, ddof=1) / np.sqrt(_count(values, axis)))


def _quantiles(*shares: float) -> list[Statistic]:
    return [partial(np.nanquantile, q=share) for share in shares]


_SPREADS: list[Statistic] = [np.nanstd, partial(np.nanstd, ddof=1)]
# These are no sample's name.
_PLAIN: dict[str, list[Statistic]] = {
    "(grand |sub ?|row |column |col )?(totals?|sums?)|summe|gesamt|totaal|totale": [np.nansum],
    "(grand |overall |row |column |col )?(means?|averages?|avg)|mittelwert|moyenne": [np.nanmean],
    "median": [np.nanmedian],
    "std|std? ?dev|standard deviation": _SPREADS,
    "std ?err(or)?|standard error": [_error],
    "variance": [np.nanvar, partial(np.nanvar, ddof=1)],
    "minimum": [np.nanmin],
    "maximum": [np.nanmax],
}
# These may be South Dakota, a leukaemia or a person, so the numbers have to agree.
_AMBIGUOUS: dict[str, list[Statistic]] = {
    "all( .+)?|overall|.*totals?|(total|sum) .+|.+ sum": [np.nansum, np.nanmean],
    ".*mean|(mean|average|avg) .+|.+ (average|avg)|ave expr": [np.nanmean],
    "s ?d|stdev [ps]": _SPREADS,
    "s ?e( ?m)?": [_error],
    "var": [np.nanvar, partial(np.nanvar, ddof=1)],
    "min": [np.nanmin],
    "max": [np.nanmax],
    "range": [np.ptp],
    "n|count": [_count],
    "[257][05]%": _quantiles(0.25, 0.5, 0.75),
}
_STATISTICS = {re.compile(text): found for text, found in (_PLAIN | _AMBIGUOUS).items()}
_ANY, _SURE = (re.compile("|".join(texts)) for texts in (_PLAIN | _AMBIGUOUS, _PLAIN))
_UNASSIGNED = re.compile(  # what HTSeq and STAR list beside the genes
    "__(no_feature|ambiguous|too_low_aQual|not_aligned|alignment_not_unique)"
    "|N_(unmapped|multimapping|noFeature|ambiguous)"
)
_ENDS, _COMPARED, _MOST = 200, 50, 100


def named_as_summaries(names: Sequence[str] | Array) -> dict[int, str]:
    """The members with such a name. Far from both ends of a long table, only totals are sought."""
    places = [*range(len(names))[:_ENDS], *range(len(names))[_ENDS:][-_ENDS:]]
    listed = names.tolist() if isinstance(names, np.ndarray) else names
    if len(listed) > 2 * _ENDS and "total" in "".join(listed).lower():
        places += [k for k, name in enumerate(listed) if "total" in name.lower()]
    return {
        k: listed[k]
        for k in places
        if listed[k] and (_ANY.fullmatch(words(listed[k])) or _UNASSIGNED.fullmatch(listed[k]))
    }


def find_summaries(axis: Axis, named: dict[int, str], among: Array) -> None:
    """A variable is one only if its numbers agree: a total may be a measurement of its own."""
    others, cells = axis.remaining(without=named), spread(among, _COMPARED)
    suspects = sorted(filter(axis.is_open, named.keys() - axis.doubted()))
    repeats = Counter(words(named[k]) for k in suspects)
    for place, member in enumerate(suspects):
        name = words(named[member])
        is_sample = axis.default is Role.SAMPLE
        is_sure = is_sample and _SURE.fullmatch(name) and (repeats[name] == 1 or "total" in name)
        group = others[(others < member) & (others > (suspects[place - 1] if place else -1))]
        is_compared = place < _MOST or place >= len(suspects) - _MOST
        if (
            is_sure
            or _UNASSIGNED.fullmatch(named[member])
            or (
                is_compared
                and any(_agrees(axis, member, name, by, cells) for by in (others, group))
            )
        ):
            axis.give([member], Role.SUMMARY, "a summary")
    if axis.default is Role.SAMPLE:
        for member in suspects + suspects[::-1]:  # SD beside Mean is no state
            if any(axis.role(k) is Role.SUMMARY for k in (member - 1, member + 1)):
                is_outside = not len(others) or not others[0] < member < others[-1]
                if is_outside:
                    axis.give([member], Role.SUMMARY, "a summary")
    data = axis.remaining()
    for member in {int(data[0]), int(data[-1])} if len(data) > 3 else ():
        if axis.is_open(member) and (what := _unnamed_summary(axis, member, data, cells)):
            axis.doubt([member], f"is the {what} of the others, but was fitted")


def _agrees(axis: Axis, member: int, name: str, others: Array, cells: Array) -> bool:
    own = axis.numbers(member, cells)
    cells, own = cells[np.isfinite(own)], own[np.isfinite(own)]
    if len(others) < 2 or not own.any():
        return False
    block = np.asarray(axis.values[np.ix_(cells, others)], float)
    statistics = next(found for text, found in _STATISTICS.items() if text.fullmatch(name))
    with warnings.catch_warnings(action="ignore"):  # about cells that are all missing
        size = np.nanstd(block, axis=1)
        # It may have been computed before the others were rounded, and then rounded itself.
        finite = block[np.isfinite(block)][:10_000]
        inherited = 0 if is_whole(finite) else _rounding(finite) * len(others) ** 0.5
        slack = np.minimum(_rounding(own), size / 4) + np.minimum(inherited, size / 20)
        slack += 1e-6 * abs(own)
        return any(
            np.mean((abs(statistic(block, axis=1) - own) <= slack)[own != 0]) > 0.9
            for statistic in statistics
        )


def _unnamed_summary(axis: Axis, member: int, data: Array, cells: Array) -> str:
    own = axis.numbers(member, cells)
    others = data[1:] if member == data[0] else data[:-1]
    if np.count_nonzero(own) < 3 or not np.isfinite(own).all():
        return ""
    rounding = _rounding(own)
    possible = {"sum": 1, "mean": len(others)}
    for cell, value in zip(cells, own, strict=True):  # the first nearly always settles it
        numbers = np.asarray(take(axis.values, np.array([cell]), others), float)
        with np.errstate(all="ignore"):
            total, size = numbers.sum(), numbers.std()
            slack = min(rounding, size / 50) + 1e-9 * abs(value)
            possible = {k: by for k, by in possible.items() if abs(total / by - value) <= slack}
        if not possible:
            return ""
    return next(iter(possible))


def _rounding(numbers: Array) -> float:
    """The most that rounding to the decimals shown can have changed."""
    shown = (k for k in range(9) if np.allclose(numbers.round(k), numbers, rtol=1e-12, atol=0))
    return 0.5001 * 10.0 ** -next(shown, 9)
