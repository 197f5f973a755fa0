"""Screening one tile of the covariance: the function that threads and clusters both run."""

from collections.abc import Iterator
from contextlib import closing
from typing import NamedTuple

import numpy as np

from maxdet.problem.pairs import Pairs
from maxdet.problem.samples import Samples, before_mapping
from maxdet.runtime.threads import spans, thread_map
from maxdet.screening.cut import Cut
from maxdet.screening.kernels.choice import choose_kernel, is_exact, screening_kernels
from maxdet.screening.kernels.floating import float_product, rounding_error
from maxdet.screening.kernels.int8 import INT8_KERNELS
from maxdet.screening.kernels.quantize import Quantized, quantize, quantize_heads
from maxdet.screening.kernels.rotation import Rotation
from maxdet.screening.passes.candidates import Side, candidates, contenders, strip_candidates

STRIP = 192  # rows per integer task: a multiple of every kernel's block
FLOAT_WIDTH = 1920
# Rechecking a pair costs about twelve times what float32 spends on one, more than int8 saves.
MOST_DOUBTFUL = 1 / 16


class Panel(NamedTuple):
    """Consecutive variables, ready for a kernel."""

    start: int
    samples: Samples
    kernel: str
    quantized: Quantized | None


class Found(NamedTuple):
    pairs: Pairs
    kernels: frozenset[str]


def prepare(
    start: int, samples: Samples, request: str, n: int, rotation: Rotation | None = None
) -> Panel:
    """Panels that meet in a tile must have the same rotation."""
    kernel = choose_kernel(request, n, samples.n_samples)
    if kernel not in INT8_KERNELS:
        return Panel(start, samples, kernel, None)
    narrow_sums = INT8_KERNELS[kernel].narrow_sums
    if rotation is None:
        return Panel(start, samples, kernel, quantize(samples, narrow_sums))
    return Panel(start, samples, kernel, quantize_heads(samples, narrow_sums, rotation))


def screen_tile(left: Panel, right: Panel, cut: Cut) -> Found:
    """The pairs between two panels that pass the cut, with their float64 covariances."""
    cut = Cut(cut.level, cut.weights, cut.most)  # it may rise here
    kernels: set[str] = set()
    kept = Pairs.join([])
    for batch in _doubtful(left, right, cut, kernels):
        other = left if left.start == right.start else right
        exact = batch.with_values(left.samples.entries(batch.rows, batch.columns, other.samples))
        kept = Pairs.join([kept, cut.keep(exact)])
        kept = kept if cut.most is None else cut.keep(kept)
    return Found(kept.shifted(left.start, right.start), frozenset(kernels))


def _doubtful(left: Panel, right: Panel, cut: Cut, kernels: set[str]) -> Iterator[Pairs]:
    """Batches of the pairs that may pass. Notes the kernels that ran."""
    done = 0
    # Workers of a cluster may differ in their CPUs, and so in their codes.
    if left.quantized and left.kernel == right.kernel and _runs_here(left.kernel):
        found, done = _by_integers(left, right, cut)
        if done:
            kernels.add(left.kernel)
        yield found
    kernel = "float64" if left.kernel == "float64" else "float32"
    on_diagonal = left.start == right.start
    for start, stop in spans(left.samples.n - done, FLOAT_WIDTH):
        kernels.add(kernel)
        rows = slice(done + start, done + stop)
        for first in range(rows.start if on_diagonal else 0, right.samples.n, FLOAT_WIDTH):
            columns = slice(first, first + FLOAT_WIDTH)
            a, b = left.samples.part(rows.start, rows.stop), right.samples.part(first, columns.stop)
            square = on_diagonal and first == rows.start
            error = rounding_error(a.n_samples, kernel)
            sides = [Side.of(own.variances, own.n_samples, 1.0, error) for own in (a, b)]
            products = float_product(a, b, kernel, square)
            own_cut = for_products(cut.within(rows, columns), a)
            found = candidates(products, sides[0], sides[1], own_cut, square)
            del products
            yield contenders(found, sides[0], sides[1], cut.most).shifted(rows.start, first)


def for_products(cut: Cut, samples: Samples) -> Cut:
    """A cut on the scale of what the kernels multiply."""
    if not samples.is_mapped:
        return cut
    if cut.weights is None:
        return Cut(float(before_mapping(cut.level)), None, cut.most)
    return Cut(1.0, before_mapping(np.float64(cut.level) * cut.weights), cut.most)


def _runs_here(kernel: str) -> bool:
    return kernel in screening_kernels() and is_exact(kernel)


def _by_integers(left: Panel, right: Panel, cut: Cut) -> tuple[Pairs, int]:
    """Candidates, and the rows that they cover: all, unless the bound proves too wide."""
    kernel = INT8_KERNELS[left.kernel]
    a, b = left.quantized, right.quantized
    assert a and b
    rows = Side.of(left.samples.variances, left.samples.n_samples, *a[1:])
    columns = Side.of(right.samples.variances, right.samples.n_samples, *b[1:])
    on_diagonal = left.start == right.start
    allowance = MOST_DOUBTFUL * right.samples.n

    def scan(strip: tuple[int, int]) -> Pairs:
        own_cut = for_products(cut.within(slice(*strip), slice(None)), left.samples)
        words = a.words, b.words
        found = strip_candidates(kernel, words, strip, (rows, columns), own_cut, on_diagonal)
        return found.shifted(strip[0], 0)

    parts = []
    done = count = 0
    strips = spans(left.samples.n, STRIP) if cut.level or cut.weights is not None else []
    with closing(thread_map(scan, strips)) as scanned:
        for found, (_, stop) in zip(scanned, strips, strict=True):
            count += found.size
            if count > allowance * stop:
                break
            parts.append(found)
            done = stop
    return contenders(Pairs.join(parts), rows, columns, cut.most), done
