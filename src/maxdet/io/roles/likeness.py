"""Whether a row or a column is like the others, in scale and in kind, whatever its name."""

import re
import warnings
from collections import Counter
from typing import NamedTuple

import numpy as np

from maxdet.io.cells import EXAMINED
from maxdet.io.roles.axis import Axis, Role, spread
from maxdet.io.roles.codes import is_known_code
from maxdet.io.roles.vocabulary import Hint, hint_of
from maxdet.runtime.jit import Array

_ENDS = 100  # members at either end of a long axis: annotation stands before or after the data
_FEWEST_CELLS, _FEWEST_ALIKE = 4, 3
_FEWEST_FOR_SHAPES = 8
_TOP_OF_SCALES = 10
_PAST_AGES = 90  # an age is fitted beside items on purpose
_DECADE = np.log(10)


class _Traits(NamedTuple):
    """Of each member. Zeros and gaps say little, and are left out."""

    n_cells: Array
    size: Array  # the mean logarithm of the magnitudes
    variation: Array  # the logarithm of the interquartile range, relative to the median magnitude
    fractional: Array  # this and the next three are shares of the cells
    negative: Array
    large: Array  # of a magnitude over 1
    distinct: Array

    @classmethod
    def of(cls, block: Array) -> "_Traits":
        ordered = np.sort(np.where(np.isfinite(block) & (block != 0), block, np.nan), axis=0)
        count = np.isfinite(ordered).sum(axis=0)

        def quantile(sorted_cells: Array, share: float) -> Array:
            places = np.rint(share * np.maximum(count - 1, 0)).astype(int)
            return np.asarray(sorted_cells[places, np.arange(len(count))])

        median = quantile(np.sort(abs(ordered), axis=0), 0.5)
        with np.errstate(all="ignore"):
            variation = (quantile(ordered, 0.75) - quantile(ordered, 0.25)) / median
            size = np.nansum(np.log(abs(ordered)), axis=0) / count
            counts = [(ordered % 1 > 0), ordered < 0, abs(ordered) > 1]
            fractional, negative, large = [cells.sum(axis=0) / count for cells in counts]
            distinct = (1 + (np.diff(ordered, axis=0) > 0).sum(axis=0)) / np.maximum(count, 1)
            variation = np.log(variation + 1e-9)
        return cls(count, size, variation, fractional, negative, large, distinct)


def _block(axis: Axis, members: Array, among: Array) -> Array:
    return np.asarray(axis.values[np.ix_(spread(among, EXAMINED), members)], float)


def is_like_its_neighbours(axis: Axis, member: int, among: Array) -> bool:
    """Whether whole numbers have kin: others that are whole, about as large and as varied."""
    others = axis.remaining(without=[member])
    others = others[np.argsort(abs(others - member), kind="stable")[:EXAMINED]]
    traits = _Traits.of(_block(axis, np.append(member, others), among))
    is_kin = (
        (traits.fractional == 0)
        & (abs(traits.size - traits.size[0]) <= _DECADE)
        & (traits.variation - traits.variation[0] <= _DECADE)
        & (traits.distinct >= 0.8 * traits.distinct[0] - 0.1)
    )
    return bool(is_kin[1:].sum() >= min(max(len(others) / 4, 1), _FEWEST_ALIKE))


def doubt_the_unlike(
    axis: Axis, among: Array, summaries: dict[int, str], codes: list[float]
) -> None:
    """One warning for all the members that stand apart. `summaries` are named like one."""
    data = axis.remaining()
    members = np.union1d(data[:_ENDS], data[-_ENDS:])
    if len(members) <= _FEWEST_ALIKE or len(among) < _FEWEST_CELLS:
        return
    block = _block(axis, members, among)
    block[np.isin(block, codes) | (is_known_code(block) & (abs(block) > _PAST_AGES))] = np.nan
    with warnings.catch_warnings(action="ignore"):  # about members without a number
        if axis.default is Role.SAMPLE:
            is_unlike, is_plain = _unlike_samples(block)
            is_unlike = _at_the_ends(is_unlike)
            if axis.kind == "column" and len(block) >= _FEWEST_FOR_SHAPES:
                is_unlike |= is_plain  # a row amid the rows is an outlier, of which a fit warns
            is_summary = np.isin(members, list(summaries))  # alone, these have a rule of their own
            is_unlike = (is_unlike | is_summary) & (is_unlike & ~is_summary).any()
            if (~is_unlike).sum() < _FEWEST_ALIKE:
                return
            if is_unlike.any():
                is_unlike = _with_odd_names(is_unlike, list(map(axis.name, members.tolist())))
        else:
            is_unlike = _unlike_variables(block) & (len(members) == len(data))
    found = [k for k in members[is_unlike].tolist() if axis.is_open(k)]
    if axis.default is Role.VARIABLE:
        found = [k for k in found if hint_of(axis.name(k)) is not Hint.MEASURE]
    if not axis.doubted().issuperset(found):
        axis.doubts = [doubt for doubt in axis.doubts if not set(doubt[0]) <= set(found)]
        verbs = ("are", "were") if len(found) > 1 else ("is", "was")
        axis.doubt(
            found,
            f"{verbs[0]} unlike the other {axis.default.value}s in scale or in kind, "
            f"but {verbs[1]} fitted",
        )


def _unlike_samples(block: Array) -> tuple[Array, Array]:
    """Samples differ in depth and in level, but share their kind of number, shape and profile.

    Returns the members that do not, and those of them whose scale or kind makes it plain.
    """
    traits = _Traits.of(block)
    is_judged = traits.n_cells >= _FEWEST_CELLS
    is_core = _core(traits, is_judged)
    if is_core.sum() < _FEWEST_ALIKE:
        return np.zeros_like(is_core), np.zeros_like(is_core)

    def apart(trait: Array, gap: float) -> Array:
        return _beyond_a_gap(np.where(is_judged, trait, np.nan), np.median(trait[is_core]), gap)

    def usual(trait: Array) -> float:
        return float(np.median(trait[is_core]))

    is_plain = apart(traits.size, np.log(50 if len(block) >= _FEWEST_FOR_SHAPES else 200))
    if not 0 < usual(traits.fractional) < 0.8:
        is_plain |= apart(traits.fractional, 0.6)
    # Shapes and profiles take more cells to tell, and more values than a rating scale has.
    is_judged = is_judged & (traits.n_cells >= _FEWEST_FOR_SHAPES) & (traits.distinct > 0.5)
    if (is_judged & is_core).sum() < max(_FEWEST_ALIKE, is_core.sum() / 2):
        return is_plain, is_plain
    distance = abs(traits.size - usual(traits.size))
    is_far = (distance > np.log(30)) & apart(traits.size, _DECADE)
    outside = np.maximum(traits.large, traits.negative)
    is_share = (outside == 0) & ((1 - usual(outside)) ** traits.n_cells < 1e-3)
    is_unlike = (
        is_plain | is_far | (is_share & apart(outside, 0.6 * usual(outside)))
    )  # as p-values are
    if usual(traits.negative) == 0:
        is_shifted = distance > np.log(2)
        is_varied = apart(traits.variation, np.log(3)) & (
            traits.variation > usual(traits.variation)
        )
        is_signed = apart(traits.negative, 0.2) & (traits.n_cells >= 1.5 * _FEWEST_FOR_SHAPES)
        is_unlike |= is_shifted & (is_varied | is_signed)
    rest = np.flatnonzero(is_judged & ~is_unlike)
    if len(rest) > _FEWEST_ALIKE and not traits.negative[rest].any():  # signs have no abundance
        is_unlike[rest] = _break_the_profile(block[:, rest] / np.exp(traits.size[rest]))
    return is_unlike, is_plain


def _core(traits: _Traits, is_judged: Array) -> Array:
    """The largest group of one kind and scale. Members with few values, as tallies, count less."""
    groups = [
        is_judged & is_kind & (abs(traits.size - size) <= _DECADE / 2)
        for is_kind in (traits.fractional < 0.5, traits.fractional >= 0.5)
        for size in traits.size[is_judged & is_kind]
    ]
    # Of two groups as large, the one of larger numbers: statistics are small.
    weights = traits.distinct * np.where(traits.large == 0, 0.5, 1.0)
    return max(groups, key=lambda group: weights[group].sum(), default=is_judged)


def _beyond_a_gap(trait: Array, usual: float, gap: float) -> Array:
    """Those that no chain of steps smaller than `gap` joins to the usual value."""
    steps = np.sort(trait[np.isfinite(trait)])
    edges = steps[1:][np.diff(steps) >= gap]
    nearest = steps[abs(steps - usual).argmin()]
    group, own = (np.searchsorted(edges, x, side="right") for x in (trait, nearest))
    return np.asarray(np.isfinite(trait) & (group != own))


def _break_the_profile(scaled: Array) -> Array:
    """Samples agree on which variables are abundant. A mass or an identifier does not."""
    logs = np.arcsinh(10 * np.where(np.isfinite(scaled), scaled, np.nan))
    profile = np.nan_to_num(np.nanmedian(logs, axis=1, keepdims=True))
    logs = np.where(np.isnan(logs), profile, logs)
    agreement = np.nan_to_num(np.corrcoef(profile, logs, rowvar=False)[0, 1:])
    if np.median(agreement) < 0.7:
        return np.zeros(len(agreement), bool)
    fisher = np.arctanh(agreement.clip(-0.99, 0.99))
    gap = max(3.5 / np.sqrt(len(logs) - 3), 0.5)  # standard errors
    return np.asarray((agreement < 0.5) & _beyond_a_gap(fisher, float(np.median(fisher)), gap))


def _at_the_ends(is_unlike: Array) -> Array:
    """The longest stretch from either end that is mostly unlike, with the members in between."""
    found = np.zeros(len(is_unlike), bool)
    for order in (slice(None), slice(None, None, -1)):
        marks = is_unlike[order]
        is_most = 2 * np.cumsum(marks) >= np.arange(1, len(marks) + 1)
        # A run of members that are alike is the data.
        runs = np.convolve(~marks, np.ones(_FEWEST_ALIKE), "valid") == _FEWEST_ALIKE
        limit = int(runs.argmax()) if runs.any() else len(marks)
        if len(ends := np.flatnonzero((marks & is_most)[:limit])):
            found[order][: ends[-1] + 1] = True
    return found


def _with_odd_names(is_unlike: Array, names: list[str]) -> Array:
    """Where samples are named in series, so that a name of its own beside the unlike is telling."""
    stems = [re.sub(r"\d+", "", name) for name in names]
    counts = Counter(stems)
    is_odd = np.array([counts[name] == 1 for name in names])
    if is_odd[~is_unlike].mean() > 1 / 3:
        return is_unlike
    is_either = is_odd | is_unlike
    stretch = np.cumsum(~is_either)
    return np.asarray(is_either & np.isin(stretch, stretch[is_unlike]))


def _unlike_variables(block: Array) -> Array:
    """Variables may each have a unit of their own, unless most of them plainly share one."""
    traits = _Traits.of(block)
    low, high = np.nanmin(block, axis=0), np.nanmax(block, axis=0)
    is_item = (traits.fractional == 0) & (high <= _TOP_OF_SCALES) & (high - low >= 2)
    tops = Counter(high[is_item].tolist())
    if tops and max(tops.values()) >= max(_FEWEST_ALIKE, 0.6 * tops.total(), len(high) / 3):
        is_far = np.nanmedian(block, axis=0) > _PAST_AGES
        stretch = np.cumsum(is_item)  # what stands with such a column, between the same items
        return np.asarray(~is_item & np.isin(stretch, stretch[is_far]))
    excess = traits.size - np.nanmedian(traits.size)
    is_near = abs(excess) <= np.log(1.5)
    is_far = (excess >= np.log(50)) | (excess <= -3 * _DECADE)  # shares get small by nature
    is_shared = is_near.sum() >= max(5, 0.6 * len(excess))
    stretch = np.cumsum(is_near)
    return np.asarray(~is_near & np.isin(stretch, stretch[is_far]) & is_shared)
