"""Numbers such as -999 that stand for a missing value."""

import shlex
from collections import Counter, defaultdict

import numpy as np

from maxdet.io.roles.axis import Axis, is_whole, spread
from maxdet.problem.validation import counted
from maxdet.runtime.jit import Array

_NINES = [
    float("9" * whole + "." + "9" * decimals) for whole in range(1, 11) for decimals in range(5)
]
_SURVEYS = [77, 88, 97, 98, 777, 888, 997, 998, 7777, 8888, 9997, 9998]
_RARER = [66, 96, 666, 996, 9996]  # in a single cell, more likely a count
_MACHINES = [32767, 32768, 65535, 2**31 - 1, 2**31, 1e20, 1e30, 9.96921e36, 3.4028235e38]
_SMALL = np.arange(-9, 0)
_CODES = np.array(sorted({s * x for x in _NINES + _SURVEYS + _RARER + _MACHINES for s in (1, -1)}))
_CODES = np.append(_CODES, [*_SMALL, -200, -1000])
_TOP = 10  # of a rating scale
_OFF_SCALE = np.union1d(_CODES, [6, 7, 8, 55, *range(90, 96)])  # codes only beside such a scale
_FEWEST_VALUES = 20  # for a gap below them to mean something
_EXAMINED = 500  # variables for each code
_SLOWEST_DECAY = 0.7  # of a tail of counts, from one value to the next
_CLIFF = 5  # cells expected past a scale's end, were it a tail: none is there once in 150 times


def code_doubts(values: Array, low: Array, high: Array, variables: Axis) -> list[str]:
    """One warning for all codes. `low` and `high` are NaN for variables that are not in doubt."""
    marked: dict[float, set[int]] = defaultdict(set)
    found = [*_far_codes(values, low, high), *_codes_off_a_scale(values, low, high)]
    # If most variables that go a little below zero get there by steps, so do the others.
    n_coded = len({k for k, codes in found if codes[0] in _SMALL})
    is_signed = 2 * n_coded <= np.isin(low, _SMALL).sum()
    for k, own in found:
        for code in own[~(np.isin(own, _SMALL) & is_signed)].tolist():
            marked[code].add(k)
    if not marked:
        return []
    members, codes = variables.remaining(), sorted(marked)
    count, entries = 0, []
    for code in codes:
        holders = np.flatnonzero((low <= code) & (code <= high))
        counts = {k: int(np.count_nonzero(values[:, k] == code)) for k in holders.tolist()}
        # Where the code lies among a variable's other values, it is a value.
        plain = {k for k, n in counts.items() if n and k not in marked[code]}
        plain = {k for k in plain if _is_surrounded(np.asarray(values[:, k], float), code, codes)}
        coded = [k for k, n in counts.items() if n and k not in plain]
        count += sum(counts[k] for k in coded)
        names = ",".join(variables.patterns(members[coded].tolist())) + "=" if plain else ""
        entries.append(names + _shown(code))
    first = int(members[min(map(min, marked.values()))])
    doubted = members[sorted(set().union(*marked.values()))].tolist()
    if any(entry[0] == "-" and "e" in entry for entry in entries):  # -1e+30 looks like a flag
        flag = " ".join(f"--na-values={shlex.quote(entry)}" for entry in entries)
    else:
        flag = f"--na-values {shlex.join(entries)}"
    listed = " and ".join(filter(None, [", ".join(map(_shown, codes[:-1])), _shown(codes[-1])]))
    return [
        f"{variables.grid.where} holds {listed} in {counted(count, 'cell')}, first in "
        f"{variables.title(first)}, apart from the other values: give {flag} if that stands for "
        f"a missing value, or --keep {shlex.join(variables.patterns(doubted))} if not."
    ]


def _shown(code: float) -> str:
    return f"{code:.7g}" if code != int(code) or abs(code) > 1e15 else str(int(code))


def _is_surrounded(numbers: Array, code: float, codes: list[float]) -> bool:
    rest = numbers[np.isfinite(numbers) & ~np.isin(numbers, codes)]
    if not len(rest) or code < 0 <= rest.min():
        return False
    reach = max(1, np.ptp(rest) / 4)
    return bool(rest.min() - reach <= code <= rest.max() + reach)


def is_known_code(numbers: Array) -> Array:
    with np.errstate(over="ignore"):
        return np.isin(numbers.astype(np.float32), _CODES.astype(np.float32))


def _far_codes(values: Array, low: Array, high: Array) -> list[tuple[int, Array]]:
    """Such a code is a variable's least or greatest value, and lies far from its other values."""
    found = []
    ends = np.stack([low, high])
    is_code = is_known_code(ends)
    for code in np.unique(ends[is_code]):
        holders = np.flatnonzero((ends == code).any(axis=0))
        examined = holders[:_EXAMINED].tolist()
        apart = [(k, _standing_apart(np.asarray(values[:, k], float), code)) for k in examined]
        apart = [(k, codes) for k, codes in apart if len(codes)]
        # Among thousands of counts some end in 99 by chance, but then others end in 95 or 103.
        is_near = (abs(ends - code) <= max(0.15 * abs(code), 1)) & ~is_code
        near = int(is_near.sum()) if code not in _SMALL else 0
        if len(apart) * len(holders) / len(examined) > near:
            found += apart
    return found


def _standing_apart(numbers: Array, code: float) -> Array:
    """The code with those beside it, such as 98 and 99, or nothing if they are not apart."""
    is_opposite = is_known_code(numbers) & (numbers / code < -0.6) & (abs(numbers) > _TOP)
    numbers = numbers[np.isfinite(numbers) & ~is_opposite]
    is_coded = is_known_code(numbers) & (numbers / code > (0 if code < 0 else 0.6))
    rest = numbers[~is_coded]
    if len(rest):  # 66 is an age, even if 99 is not
        is_outside = abs(numbers - rest.mean()) > 1.5 * abs(rest - rest.mean()).max()
        is_coded &= (numbers == code) | is_outside | (code < 0 <= rest.min())
        rest = numbers[~is_coded]
    codes = np.unique(numbers[is_coded])
    return codes if _is_apart(rest, codes, int(is_coded.sum())) else codes[:0]


def _is_apart(rest: Array, codes: Array, count: int) -> bool:
    if len(rest) < 3 or not (span := np.ptp(rest)):
        return len(rest) > 0 and codes[0] <= -99
    gap = max(rest.min() - codes[-1], codes[0] - rest.max())
    size = abs(codes).max()
    if codes[-1] < 0 <= rest.min() and (len(rest) >= 10 or gap > span):
        is_clear = gap > max(span / 5, 2)
        if codes[-1] <= -7:
            return bool(
                count > len(codes) or size > _TOP or (is_clear and (is_whole(rest) or gap > span))
            )
        is_other_kind = not is_whole(rest) or not ((rest > 0) & (rest < 10 * _TOP)).any()
        return bool(count > 1 and len(rest) >= _FEWEST_VALUES and (is_clear or is_other_kind))
    if size < _TOP:
        return bool(count > 1 and gap > (span if codes[0] < 0 else 3 * span))
    if count == 1 and codes[0] in _RARER:
        return False
    is_often = count > 2 or (count > 1 and size > 100)
    return bool(gap > span * (0.3 if is_often else 2 if size > 98.5 else 5))


def _codes_off_a_scale(values: Array, low: Array, high: Array) -> list[tuple[int, Array]]:
    """A rating scale ends at a cliff, in one item or in all together. Counts end in a tail."""
    may_be = (low == np.rint(low)) & ((high <= 2 * _TOP) | np.isin(high, _OFF_SCALE))
    if not (may_be & (np.isin(low, _SMALL) | np.isin(high, _OFF_SCALE))).any():
        return []
    items = {}
    for k in spread(np.flatnonzero(may_be), _EXAMINED).tolist():
        numbers = np.asarray(values[:, k], float)
        numbers = numbers[np.isfinite(numbers)]
        ratings = numbers[(numbers >= 0) & (numbers <= 2 * _TOP)]
        if is_whole(numbers) and (np.isin(numbers, _OFF_SCALE) | np.isin(numbers, ratings)).all():
            items[k] = numbers, np.bincount(ratings.astype(int), minlength=2 * _TOP + 2)
    if not items:
        return []
    n_using = np.count_nonzero([counts for _, counts in items.values()], axis=0)
    tops = {k: _run_of(counts)[1] for k, (_, counts) in items.items()}
    usual, n_usual = Counter(tops.values()).most_common(1)[0]
    shared = None
    if usual and n_usual >= max(3, len(items) / 2):
        pooled = np.sum([items[k][1] for k in items if 0 < tops[k] <= usual], axis=0)
        shared = _scale_of(pooled, _CLIFF)
    found = []
    for k, (numbers, counts) in items.items():
        scale = shared if 0 < tops[k] <= usual else None
        if not (scale := scale or _scale_of(counts, 2 * _CLIFF + np.log(len(items)))):
            continue
        bottom, top = scale
        negative, above = numbers[numbers < 0], numbers[numbers > top]
        is_bipolar = 3 * len(negative) > len(numbers) or -top in low
        if bottom == 0 and -1 in negative:  # with no gap, it takes a cliff at zero too
            is_bipolar |= (
                not shared or top < 2 or len(negative) > counts[0] / (3 if top == 2 else 1)
            )
        if is_bipolar:
            negative = negative[negative < -max(top + 1, 5)]
        is_common = 4 * len(above) > len(numbers) or 2 * n_using[top + 1] > len(items)
        if top + 2 in above and (is_common or above.max() < 7):
            continue  # past a level that nobody chose
        if len(codes := np.union1d(negative, above)) and np.isin(codes, _OFF_SCALE).all():
            found.append((k, codes))
    return found


def _run_of(counts: Array) -> tuple[int, int]:
    """The ends of the run of answers that starts at 0 or 1."""
    bottom = 0 if counts[0] else 1
    return bottom, bottom + int((counts[bottom:] == 0).argmax()) - 1


def _scale_of(counts: Array, cliff: float) -> tuple[int, int] | None:
    """Those ends, if the top is a cliff."""
    bottom, top = _run_of(counts)
    if not bottom < top <= _TOP or 2 * counts[bottom : top + 1].sum() < counts.sum():
        return None
    n_empty = int(np.append(counts[top + 1 :], 1).astype(bool).argmax())
    decay = min(counts[top] / counts[top - 1], _SLOWEST_DECAY)
    expected = counts[top] * (decay ** np.arange(1, min(n_empty, 3) + 1)).sum()
    if n_empty == 1:  # one level may go unchosen, but then those past it are not rare
        cliff *= 2
        if 8 * counts[top + 1 :].sum() > counts.sum():
            return None
    return (bottom, top) if expected >= cliff else None
