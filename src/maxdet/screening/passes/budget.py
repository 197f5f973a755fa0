"""Fitting a pass over the covariance into memory."""

from typing import NamedTuple

import numpy as np

from maxdet.problem.samples import Samples
from maxdet.runtime.errors import TooLargeError
from maxdet.runtime.memory import available_bytes, format_bytes
from maxdet.runtime.threads import thread_count
from maxdet.screening.cut import Cut
from maxdet.screening.kernels.floating import DEPTH
from maxdet.screening.kernels.int8 import SLAB
from maxdet.screening.kernels.quantize import RUN
from maxdet.screening.passes.tile import FLOAT_WIDTH, STRIP

BYTES_PER_PAIR = 100  # at the peak, while the symmetric sparse matrix is being assembled
_WIDEST = 7680  # wider tiles would read the samples less often, but leave the L3 cache
_WIDEST_RISING = 3840  # a cut that rises gains from being updated more often
_WORKSPACE = 900e6  # bytes, which leaves the rest of 1 GB to the interpreter
_SURVEYED = 1024  # variables: half a million pairs, in a few hundredths of a second
_FEWEST_SEEN = 100  # a handful of pairs is no estimate; the pass itself keeps count


class Plan(NamedTuple):
    width: int
    integer: bool  # whether two quantised panels fit
    working: float  # bytes for the tile at hand
    codes: float  # that there is room for, for each variable of one panel

    def kept_panels(self, depth: int) -> int:
        """How many panels of this depth can stay in memory, beside the two of a tile."""
        return int(self.codes // (depth + -depth % RUN)) - 2


def plan(
    n: int, n_samples: int, memory_limit: float | None, rising: bool, stored: float = np.inf
) -> Plan:
    """The widest tiles that fit: by default in n N bytes and 1 GB, or half of what is free.

    Sparse samples, `stored` in fewer than n N bytes, get no more than that for their panels.
    """
    panels = min(n * n_samples, stored)
    limit = memory_limit or min(panels + _WORKSPACE, max(available_bytes() / 2, 1e8))
    limit -= 100 * n  # vectors of one number per variable
    widest = _WIDEST_RISING if rising else _WIDEST
    even = -(-n // (-(-n // widest) * STRIP)) * STRIP
    widths = [even, *(width for width in (3840, 1920, 960, 384, STRIP) if width < even)]
    for integer in (True, False):
        for width in widths:
            padded = min(width, n + 63)
            working = _working_bytes(min(width, n), n_samples, integer)
            panel = padded * (n_samples + RUN - 1) if integer else 0
            if limit - working >= 2 * panel and working <= _WORKSPACE:
                return Plan(width, integer, working, (limit - working) / padded)
    least = _working_bytes(min(STRIP, n), n_samples, False) + 100 * n
    raise TooLargeError(
        f"Screening {n:,} variables needs {format_bytes(least)} of working memory at least: "
        "raise memory_limit."
    )


def _working_bytes(width: int, n_samples: int, integer: bool) -> float:
    """The most that one tile takes, when every pair that may be a candidate is one."""
    threads = thread_count()
    block = min(width, FLOAT_WIDTH)
    rechecking = threads * (2 * width * 256 + 8e6)
    by_floats = block * (16 * min(n_samples, DEPTH) + (80 + 16 * threads) * block)
    if not integer:
        return rechecking + by_floats
    strips = threads * STRIP * (1.2 * min(n_samples, SLAB) + 60 * width)
    by_integers = max(strips + width**2, (5 + threads) * width**2)
    return rechecking + max(by_floats, by_integers)


def refuse_early(samples: Samples, cut: Cut, max_pairs: int, keep_share: float) -> None:
    """Estimate from random variables how many pairs would pass, before the long pass begins."""
    n = samples.n
    if n * (n - 1) / 2 <= max_pairs or n < 2 * _SURVEYED:
        return
    variables = np.sort(np.random.default_rng(0).choice(n, _SURVEYED, replace=False))
    size = np.sqrt(samples.variances[variables])
    rows, columns = np.triu_indices(_SURVEYED, 1)
    levels = np.abs(samples.correlations(variables)[rows, columns]) * size[rows] * size[columns]
    if cut.weights is not None:
        with np.errstate(divide="ignore", invalid="ignore"):
            levels = np.nan_to_num(levels / cut.weights[variables[rows], variables[columns]])
    represented = n * (n - 1) / 2 / len(levels)
    seen = int((levels > cut.level).sum())
    if seen >= _FEWEST_SEEN and seen * represented > max_pairs:
        level = np.sort(levels)[-1 - int(max_pairs / 2 / represented)] / keep_share
        remedy = f"alpha={level:.3g}" if cut.weights is None else f"{level:.3g} times the weights"
        raise TooLargeError(
            f"This alpha would keep about {seen * represented:,.0f} pairs, and there is room "
            f"for {max_pairs:,}: {remedy} would fit."
        )
