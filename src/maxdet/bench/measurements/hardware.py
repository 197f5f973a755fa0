"""A whole fit on every thread against one, and its screening against the bare int8 kernel."""

from collections.abc import Iterator

import numpy as np

import maxdet
from maxdet.bench.measurements import Figure, timed
from maxdet.bench.problems.graphs import graph_of
from maxdet.bench.problems.instances import true_precision
from maxdet.bench.problems.sampling import draw
from maxdet.bench.storage import Record
from maxdet.problem.samples import Samples
from maxdet.runtime.jit import Array
from maxdet.runtime.threads import spans, thread_count, thread_map
from maxdet.screening.kernels.int8 import INT8_KERNELS, Int8Kernel
from maxdet.screening.kernels.quantize import quantize
from maxdet.screening.passes.tile import STRIP

_PANEL, _PASSES = 3840, 20


def measure(settings: Record, n: int = 60_000, samples: int = 5000) -> Iterator[Figure]:
    graph = graph_of({"kind": "generated", "generator": "delaunay", "n": n, "seed": 1}, settings)
    truth = true_precision(graph, 0.3, np.random.default_rng(1))
    data = np.vstack(list(draw(truth, samples, 1)))
    maxdet.warm_up()
    alpha = maxdet.threshold(data, n_edges=(truth.nnz - n) // 2).alpha
    with maxdet.use_threads(1):
        alone = sum(maxdet.graphical_lasso(data, alpha).seconds.values())
    seconds = maxdet.graphical_lasso(data, alpha).seconds
    yield Figure(f"A fit of {n:,} variables from {samples:,} samples on one thread", alone, "s")
    yield Figure(f"The same on {thread_count()} threads", sum(seconds.values()), "s")
    yield Figure("The gain from threads", alone / sum(seconds.values()))
    if kernel := INT8_KERNELS.get(maxdet.screening_kernels()[0]):
        bare, whole = bare_rate(kernel, data), n**2 * samples / seconds["threshold"]
        yield Figure("The bare int8 kernel", bare / 1e9, "Gop/s")
        yield Figure("The fit's screening", whole / 1e9, "Gop/s")
        yield Figure("Screening as a share of the bare kernel", 100 * whole / bare, "%")


def bare_rate(kernel: Int8Kernel, data: Array, passes: int = _PASSES) -> float:
    panel = data[:, :_PANEL]
    words = quantize(Samples.of(panel, False, False), kernel.narrow_sums).words

    def multiply(strip: tuple[int, int]) -> int:
        return len(kernel.product(words, *strip, words))

    seconds, rows = timed(lambda: sum(thread_map(multiply, spans(panel.shape[1], STRIP) * passes)))
    return 2 * rows * panel.size / seconds
