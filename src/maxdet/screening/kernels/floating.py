"""Approximate correlations by float32 or float64 BLAS, with a bound on their error."""

from functools import partial

import numpy as np

from maxdet.problem.samples import Samples
from maxdet.runtime.jit import Array
from maxdet.runtime.threads import blas_threads, spans, thread_map

DEPTH = 2560  # samples per BLAS call: this bounds both the memory and the rounding
_STRIP = 480
_NARROW = 256  # with so few variables, threads share out the samples instead
_CONVERTED_VALUES = 250_000


def rounding_error(n_samples: int, dtype: str) -> float:
    """A sum of k products, in any order, is off by at most k rounding units of ‖u‖‖v‖."""
    return (min(n_samples, DEPTH) + n_samples / DEPTH + 8) * float(np.finfo(dtype).eps) / 2


def float_product(left: Samples, right: Samples, dtype: str, on_diagonal: bool) -> Array:
    """The correlations between two panels; `on_diagonal`, only those above the diagonal."""
    total = np.zeros((left.n, right.n), dtype)

    def square(span: tuple[int, int]) -> Array:
        units = _unit_vectors(right, *span, dtype)
        return units @ units.T

    def multiply(a: Array, b: Array, strip: tuple[int, int]) -> None:
        rows = slice(*strip)
        first = strip[0] if on_diagonal else 0
        total[rows, first:] += a[rows] @ b[first:].T

    with blas_threads(1):
        if on_diagonal and left.n == right.n <= _NARROW:
            return sum(thread_map(square, spans(left.n_samples, DEPTH)), total)
        for span in spans(left.n_samples, DEPTH):
            b = _unit_vectors(right, *span, dtype)
            a = b if on_diagonal else _unit_vectors(left, *span, dtype)
            strips = spans(left.n, min(_STRIP, max(-(-left.n // 4), 32)))
            list(thread_map(partial(multiply, a, b), strips, work=a.size * len(b) / 16))
            del a, b
    return total


def _unit_vectors(samples: Samples, start: int, stop: int, dtype: str) -> Array:
    units = np.empty((samples.n, stop - start), dtype)

    def convert(span: tuple[int, int]) -> None:
        own = slice(*span)
        block = samples.centred(np.arange(*span), start, stop)
        np.multiply(block, samples.unit_scale[own, None], out=units[own], casting="same_kind")

    list(thread_map(convert, spans(samples.n, _CONVERTED_VALUES // (stop - start)), units.size))
    return units
