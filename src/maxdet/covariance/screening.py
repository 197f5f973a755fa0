"""Finding the pairs whose covariance is large enough to matter."""

from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from maxdet import validation
from maxdet.covariance.budget import BYTES_PER_PAIR, refuse_early
from maxdet.covariance.cut import Cut, largest
from maxdet.covariance.penalty import check_alpha, check_prior, weights_at
from maxdet.covariance.precomputed import Precomputed
from maxdet.covariance.samples import Samples
from maxdet.covariance.sweep import Options, sweep
from maxdet.errors import InputError, TooLargeError
from maxdet.pairs import Pairs
from maxdet.runtime.jit import Array
from maxdet.runtime.memory import available_bytes
from maxdet.runtime.threads import spans, thread_count

Covariance = Samples | Precomputed
# A wider margin keeps more pairs; a narrower one leaves more to be computed for the certificate.
_MARGIN, _MARGIN_IN_CORRELATION = 0.02, 0.004
_FEW_PAIRS = 1_000_000  # no need to ask whether these fit


@dataclass(frozen=True, eq=False)
class Screened:
    """What a pass learnt about a covariance C.

    `pairs` holds C_ij in row-major order. With a prior these are all the allowed pairs. Otherwise
    every other pair has |C_ij| ≤ `rest` * alpha_ij.
    """

    covariance: Covariance
    pairs: Pairs
    alpha: Any
    rest: float
    has_prior: bool
    kernel: str
    n_edges: int | None = None

    @property
    def weights(self) -> Array:
        return weights_at(self.alpha, self.pairs.rows, self.pairs.columns)

    def at(self, alpha: float) -> "Screened":
        """What a pass with a margin would have found for an alpha no smaller than this one's."""
        if self.has_prior:
            return replace(self, alpha=alpha, n_edges=None)
        level = max((1 - margin_below(alpha, self.covariance)) * alpha, self.rest * self.alpha)
        pairs = self.pairs.take(np.abs(self.pairs.values) > level)
        return replace(self, pairs=pairs, alpha=alpha, rest=level / (alpha or 1), n_edges=None)

    def soft_thresholded(self) -> Pairs:
        pairs = self.pairs if self.n_edges is None else largest(self.pairs, self.n_edges)
        excess = np.abs(pairs.values) - weights_at(self.alpha, pairs.rows, pairs.columns)
        return pairs.with_values(np.copysign(excess, pairs.values)).take(excess > 0)


def covariance_of(
    X: Any, precomputed: bool, standardize: bool, assume_centered: bool
) -> Covariance:
    if precomputed:
        return Precomputed.of(X, bool(standardize))
    return Samples.of(X, standardize, assume_centered)


def screen(
    covariance: Covariance,
    alpha: Any,
    n_edges: int | None,
    prior: Any,
    options: Options,
    with_margin: bool = False,
) -> Screened:
    """Keep the pairs above alpha, and `with_margin` also those a little below it."""
    if (alpha is None) == (n_edges is None):
        raise InputError("Give either alpha or n_edges, and not both.")
    n, names = covariance.n, covariance.names
    allowed = None if prior is None else check_prior(prior, n, names)
    if n_edges is None:
        alpha = check_alpha(alpha, n, prior is not None, names)
        margin = margin_below(alpha, covariance) * with_margin
        share = 1 - margin
        cut = Cut(share * alpha) if isinstance(alpha, float) else Cut(share, alpha)
    else:
        n_edges = validation.check_count(n_edges, "n_edges")
        margin = _MARGIN * with_margin
        total = n * (n - 1) // 2 if allowed is None else allowed.size
        if n_edges > total:
            raise InputError(f"n_edges is {n_edges:,}, but only {total:,} pairs are allowed.")
        cut = Cut(0.0, most=n_edges + 1 + int(10 * margin * n_edges))

    if allowed is None:
        pairs, kernel = _above(covariance, cut, options, 1 - margin)
    else:
        pairs, kernel = _on_prior(covariance, allowed, options), "float64"
    rest = 1 - margin
    if n_edges is not None:
        alpha = _alpha_keeping(pairs, n_edges)
        rest = float(np.nextafter(cut.level, np.inf)) / alpha if cut.level else 0.0
    elif isinstance(covariance, Precomputed) and cut.weights is None and cut.level:
        rest = min(rest, covariance.largest_within(cut.level) / alpha)
    return Screened(covariance, pairs, alpha, rest, allowed is not None, kernel, n_edges)


def margin_below(alpha: Any, covariance: Covariance) -> float:
    """The share of alpha that the certificate wants screening to reach below it."""
    if not isinstance(alpha, float) or alpha == 0:
        return _MARGIN
    return min(_MARGIN, _MARGIN_IN_CORRELATION * float(np.median(covariance.variances)) / alpha)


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
            yield from covariance.above(cut)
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
