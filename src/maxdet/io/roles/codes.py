"""Numbers such as -999 that stand for a missing value."""

from collections.abc import Callable, Iterator

import numpy as np

from maxdet.io.roles.axis import is_whole
from maxdet.problem.validation import counted
from maxdet.runtime.jit import Array

_NINES = [
    float("9" * whole + "." + "9" * decimals) for whole in range(1, 11) for decimals in range(5)
]
_SURVEYS = [77, 88, 97, 98, 777, 888, 997, 998, 7777, 8888, 9997, 9998]
_MACHINES = [32767, 32768, 65535, 2**31 - 1, 2**31, 1e20, 1e30, 9.96921e36, 3.4028235e38]
_CODES = np.array(sorted({s * x for x in _NINES + _SURVEYS + _MACHINES for s in (1, -1)}))
_CODES = np.append(_CODES, [-1, -7, -8, -200, -666, -1000])
_EXAMINED = 500  # variables for each code


def code_doubts(
    values: Array, low: Array, high: Array, title: Callable[[int], str], where: str
) -> Iterator[str]:
    """A code is a variable's least or greatest value, and lies far from its other values."""
    ends = np.stack([low, high])
    with np.errstate(over="ignore"):
        is_code = np.isin(ends.astype(np.float32), _CODES.astype(np.float32))
    for code in np.unique(ends[is_code]):
        holders = np.flatnonzero((ends == code).any(axis=0))
        examined = holders[:_EXAMINED]
        marked = [k for k in examined if _stands_apart(np.asarray(values[:, k], float), code)]
        # Among thousands of counts some end in 99 by chance, but then others end in 95 or 103.
        near = int(((abs(ends - code) <= max(0.15 * abs(code), 1)) & ~is_code).sum())
        if 0 < code < 10:  # the top of a nine-point scale, if other items reach it by steps
            near += sum(bool((values[:, k] == code - 1).any()) for k in examined)
        if marked and len(marked) * len(holders) / len(examined) > near:
            count = sum(int(np.count_nonzero(values[:, k] == code)) for k in holders)
            shown = f"{code:.7g}" if code != int(code) or abs(code) > 1e15 else str(int(code))
            flag = "--na-values=" if "e" in shown else "--na-values "  # -1e+30 looks like a flag
            yield (
                f"{where} holds {shown} in {counted(count, 'cell')}, first in "
                f"{title(marked[0])}, far from the other values: if it is a code for a missing "
                f"value, give {flag}{shown}; if not, --keep and the variable's name."
            )


def _stands_apart(numbers: Array, code: float) -> bool:
    numbers = numbers[np.isfinite(numbers)]
    count = np.count_nonzero(numbers == code)
    # A survey may have several codes side by side, such as 98 and 99.
    is_sibling = np.isin(numbers, _CODES) & (abs(numbers / code) > 0.7)
    rest = numbers[(numbers != code) & ~is_sibling]
    if len(rest) < 3 or not (span := np.ptp(rest)):
        return abs(code) >= 99 and bool(len(rest)) and code < 0
    gap = max(rest.min() - code, code - rest.max())
    if code < 0 <= rest.min() and (code < -1 or (count > 1 and gap >= 2)):
        return len(rest) >= 10 or gap > span
    if abs(code) < 10:
        is_scale = is_whole(rest) and rest.min() >= 1 and gap >= 2 and span <= 6
        return bool(count > 1 and (is_scale or gap > (span if code < 0 else 3 * span)))
    is_often = count > 2 or (count > 1 and abs(code) > 100)
    return bool(gap > span * (0.3 if is_often else 2 if abs(code) > 98.5 else 5))
