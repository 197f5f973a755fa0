"""Finding the pairs whose covariance is large enough to matter."""

from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from maxdet.problem.pairs import Pairs
from maxdet.problem.penalty import Penalty
from maxdet.problem.precomputed import Precomputed
from maxdet.problem.problem import Covariance, Problem
from maxdet.runtime.errors import TooLargeError
from maxdet.runtime.jit import Array
from maxdet.runtime.memory import available_bytes
from maxdet.runtime.threads import spans, thread_count
from maxdet.screening.cut import Cut, largest
from maxdet.screening.options import Options
from maxdet.screening.passes.budget import BYTES_PER_PAIR, refuse_early
from maxdet.screening.passes.stored import scan
from maxdet.screening.passes.sweep import sweep

# A wider margin keeps more pairs; a narrower one leaves more to be computed for the certificate.
_MARGIN = 0.02  # of a pair's weight
_MARGIN_IN_CORRELATION = 0.004
_PAIRS_PER_MARGIN = 10  # lowering alpha by 1% keeps up to about 10% more pairs
_FEW_PAIRS = 1_000_000  # no need to ask whether these fit


@dataclass(frozen=True, eq=False)
class Screened:
    """What a pass learnt about a covariance C.

    `pairs` holds C_ij in row-major order. With a prior these are all the allowed pairs. Otherwise
    every other pair has |C_ij| ≤ `rest` * alpha_ij.
    """

    covariance: Covariance
    pairs: Pairs
    penalty: Penalty
    rest: float
    kernel: str
    n_edges: int | None = None

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "alpha" in state:  # a pickled "mdmc" fit of version 1 holds one of these
            allowed = state["pairs"] if state.pop("has_prior") else None
            alpha = state.pop("alpha")
            level, relative = (alpha, None) if isinstance(alpha, float) else (1.0, alpha)
            state["penalty"] = Penalty(level, relative, allowed)
        vars(self).update(state)

    @property
    def weights(self) -> Array:
        return self.penalty.weights(self.pairs.rows, self.pairs.columns)

    @property
    def entry_levels(self) -> Array:
        """The level of the penalty at which each pair passes its weight; inf if it has none."""
        sizes = np.abs(self.pairs.values)
        if self.penalty.relative is None:
            return sizes
        relative = self.penalty.at(1.0).weights(self.pairs.rows, self.pairs.columns)
        return np.divide(sizes, relative, out=np.full(len(sizes), np.inf), where=relative > 0)

    def at(self, alpha: float) -> "Screened":
        """What a pass with a margin would have found at a level no smaller than this one's."""
        penalty = self.penalty.at(alpha)
        covariance = self.covariance.with_ridge(penalty.ridge(self.covariance.n))
        moved = replace(self, covariance=covariance, penalty=penalty, n_edges=None)
        if self.penalty.has_prior:
            return moved
        margin = margin_below(moved.penalty, self.covariance)
        level = max((1 - margin) * alpha, self.rest * self.penalty.level)
        pairs = self.pairs.take(self.entry_levels > level)
        return replace(moved, pairs=pairs, rest=level / (alpha or 1))

    def soft_thresholded(self) -> Pairs:
        pairs = self.pairs if self.n_edges is None else largest(self.pairs, self.n_edges)
        excess = np.abs(pairs.values) - self.penalty.weights(pairs.rows, pairs.columns)
        return pairs.with_values(np.copysign(excess, pairs.values)).take(excess > 0)


def screen(problem: Problem, options: Options, with_margin: bool = False) -> Screened:
    """Keep the pairs above their weights, and `with_margin` also those a little below."""
    covariance = problem.covariance.with_ridge(None)  # no pair depends on it
    penalty, n_edges = problem.penalty, problem.n_edges
    margin = margin_below(penalty, covariance) if with_margin else 0.0
    rest = 1 - margin
    if n_edges is None:
        cut = Cut(rest * penalty.level, penalty.relative)
    else:
        cut = Cut(0.0, most=n_edges + 1 + int(_PAIRS_PER_MARGIN * margin * n_edges))

    if penalty.allowed is None:
        pairs, kernel = _above(covariance, cut, options, rest)
    else:
        pairs = _on_prior(covariance, penalty.allowed, options)
        kernel = "float64"
    if n_edges is not None:
        penalty = penalty.at(_alpha_keeping(pairs, n_edges))
        rest = float(np.nextafter(cut.level, np.inf)) / penalty.level if cut.level else 0.0
    elif isinstance(covariance, Precomputed) and penalty.shared_weight:
        rest = min(rest, covariance.largest_within(cut.level) / penalty.shared_weight)
    covariance = covariance.with_ridge(penalty.ridge(covariance.n))
    return Screened(covariance, pairs, penalty, rest, kernel, n_edges)


def margin_below(penalty: Penalty, covariance: Covariance) -> float:
    """The share of each weight that the certificate wants screening to reach below it."""
    if not penalty.shared_weight:
        return _MARGIN
    typical = float(np.median(covariance.plain_variances))
    return min(_MARGIN, _MARGIN_IN_CORRELATION * typical / penalty.shared_weight)


def _above(covariance: Covariance, cut: Cut, options: Options, share: float) -> tuple[Pairs, str]:
    room = options.max_pairs
    if room is None:
        small = covariance.n**2 <= 2 * _FEW_PAIRS
        room = _FEW_PAIRS if small else max(available_bytes() // BYTES_PER_PAIR, _FEW_PAIRS)
    if cut.most is not None and cut.most * share > room + 1:
        raise TooLargeError(f"There is room for {room:,} pairs only: lower n_edges.")
    kernels: set[str] = set()

    def tiles() -> Iterator[Pairs]:
        if isinstance(covariance, Precomputed):
            yield from scan(covariance, cut)
            return
        if cut.most is None:
            refuse_early(covariance, cut, room, share)
        with closing(sweep(covariance, cut, options)) as swept:
            for found in swept:
                kernels.update(found.kernels)
                yield found.pairs

    parts: list[Pairs] = []
    count = 0
    for part in tiles():
        parts.append(part)
        count += part.size
        if cut.most is not None:
            parts = [cut.keep(Pairs.join(parts))]
        elif count > room:
            raise TooLargeError(
                f"This alpha keeps at least {count:,} pairs, and there is room for {room:,}: "
                "raise alpha, or give n_edges."
            )
    return Pairs.join(parts).sorted(), "+".join(sorted(kernels, reverse=True)) or "float64"


def _on_prior(covariance: Covariance, allowed: Pairs, options: Options) -> Pairs:
    # Each thread holds 256 bytes for every variable that a batch of pairs touches.
    room = (options.memory_limit or 900e6) - 100 * covariance.n
    per_pair = 64 + 24 * thread_count()
    spare = room - 300 * thread_count() * covariance.n
    batch = max(int(spare / per_pair), int(room / (per_pair + 600 * thread_count())), 1000)
    values = np.empty(allowed.size)
    for span in spans(allowed.size, batch):
        own = slice(*span)
        values[own] = covariance.entries(allowed.rows[own], allowed.columns[own])
    return allowed.with_values(values)


def _alpha_keeping(pairs: Pairs, count: int) -> float:
    """Halfway between the last magnitude kept and the next, so that rounding cannot matter."""
    size = np.append(-np.sort(-np.abs(pairs.values)), 0.0)
    if count == 0:
        return float(size[0])
    if count >= len(size):
        return 0.0
    last, following = size[count - 1], size[count]
    return float(min((last + following) / 2, np.nextafter(last, 0)))
