"""A whole fit on two threads against one, and its screening against the bare int8 kernel."""

from time import perf_counter

import numpy as np

import maxdet
from maxdet.bench.problems.graphs import graph_of
from maxdet.bench.problems.instances import true_precision
from maxdet.bench.problems.sampling import draw
from maxdet.covariance.int8 import INT8_KERNELS
from maxdet.covariance.quantize import quantize
from maxdet.covariance.samples import Samples
from maxdet.covariance.tile import STRIP
from maxdet.runtime.threads import spans, thread_map

N, SAMPLES, PANEL = 60_000, 5000, 3840

graph = graph_of({"kind": "generated", "generator": "delaunay", "n": N, "seed": 1}, {})
truth = true_precision(graph, 0.3, np.random.default_rng(1))
data = np.vstack(list(draw(truth, SAMPLES, 1)))
maxdet.warm_up()
alpha = maxdet.threshold(data, n_edges=(truth.nnz - N) // 2).alpha

results = {}
for threads in (1, 2):
    with maxdet.use_threads(threads):
        results[threads] = result = maxdet.graphical_lasso(data, alpha)
    print(f"{threads} thread(s): {sum(result.seconds.values()):.1f} s, {result.seconds}")

kernel = INT8_KERNELS[maxdet.screening_kernels()[0]]
words = quantize(Samples.of(data[:, :PANEL], False, False), kernel.narrow_sums).words
with maxdet.use_threads(2):
    began = perf_counter()
    for _ in thread_map(
        lambda strip: kernel.product(words, *strip, words), spans(PANEL, STRIP) * 20
    ):
        pass
bare = 2e-9 * 20 * PANEL**2 * SAMPLES / (perf_counter() - began)
whole = 1e-9 * N**2 * SAMPLES / results[2].seconds["threshold"]
print(f"bare kernel {bare:.0f} Gop/s; screening {whole:.0f} Gop/s, or {whole / bare:.0%}")
