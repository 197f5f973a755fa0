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
from maxdet.screening.kernels.quantize import GROUP, Quantized, quantize
from maxdet.screening.passes.candidates import Side, candidates, contenders

STRIP = 192  # rows per integer task: a multiple of every kernel's block
FLOAT_WIDTH = 1920
# Rechecking a pair costs about twelve times what float32 spends on one, more than int8 saves.
_MOST_DOUBTFUL = 1 / 16


class Panel(NamedTuple):
    """Consecutive variables, ready for a kernel."""

    start: int
    samples: Samples
    kernel: str
    quantized: Quantized | None


class Found(NamedTuple):
    pairs: Pairs
    kernels: frozenset[str]


def prepare(start: int, samples: Samples, request: str, n: int) -> Panel:
    kernel = choose_kernel(request, n, samples.n_samples)
    integer = INT8_KERNELS.get(kernel)
    return Panel(
        start, samples, kernel, quantize(samples, integer.narrow_sums) if integer else None
    )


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
            sides = Side.of(a, 1.0, error), Side.of(b, 1.0, error)
            products = float_product(a, b, kernel, square)
            found = candidates(products, *sides, _for_products(cut, a, rows, columns), square)
            del products
            yield contenders(found, *sides, cut.most).shifted(rows.start, first)


def _for_products(cut: Cut, samples: Samples, rows: slice, columns: slice) -> Cut:
    """A block's cut, on the scale of what the kernels multiply."""
    cut = cut.within(rows, columns)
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
    rows, columns = Side.of(left.samples, a.step, a.error), Side.of(right.samples, b.step, b.error)
    on_diagonal = left.start == right.start
    allowance = _MOST_DOUBTFUL * right.samples.n

    def scan(strip: tuple[int, int]) -> Pairs:
        first = strip[0] if on_diagonal else 0
        products = kernel.product(a.words, *strip, b.words[first // GROUP :])
        own_cut = _for_products(cut, left.samples, slice(*strip), slice(first, None))
        found = candidates(products, rows.part(*strip), columns.part(first), own_cut, on_diagonal)
        return found.shifted(strip[0], first)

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
