"""A whole fit of case study 2 without a prior, against the bare int8 product and the release.

The product's time is that of n² N operations at the kernel's rate on a panel that is already
quantised. Each build fits with the default options in a process of its own. The three take turns,
and each time is the least of seven.
"""

from collections.abc import Iterator
from contextlib import ExitStack, closing
from functools import partial
from pathlib import Path

import numpy as np

import maxdet
from maxdet.bench.measurements import Figure
from maxdet.bench.measurements.hardware import bare_rate
from maxdet.bench.problems.download import Unavailable
from maxdet.bench.problems.graphs import graph_of
from maxdet.bench.problems.instances import true_precision
from maxdet.bench.problems.sampling import draw
from maxdet.bench.running.builds import Build, checked_out
from maxdet.bench.storage import Record
from maxdet.screening.kernels.int8 import INT8_KERNELS

_GRAPH = {"kind": "suitesparse", "group": "Bai", "name": "cryg10000"}
_REPEATS = 7
_PASSES = 4  # over the panel, which take about as long as a fit


def measure(settings: Record, samples: int = 5000) -> Iterator[Figure]:
    if not (kernel := INT8_KERNELS.get(maxdet.screening_kernels()[0])):
        raise Unavailable("This CPU has no int8 kernel.")
    truth = true_precision(
        graph_of(_GRAPH, settings), settings["drop"], np.random.default_rng([0, 0])
    )
    data = np.ascontiguousarray(np.vstack(list(draw(truth, samples, 0))))
    n_edges = (truth.nnz - data.shape[1]) // 2
    alpha = maxdet.threshold(data, n_edges=n_edges, assume_centered=True).alpha
    sources = Path(maxdet.__file__).parents[1], checked_out(settings["released_commit"])
    rounds = []
    with ExitStack() as stack:
        builds = [stack.enter_context(closing(Build(source, warm=False))) for source in sources]
        for _ in range(1 + _REPEATS):
            fits = [build.fit(data, alpha=alpha, assume_centered=True) for build in builds]
            if not all(fit.converged for fit in fits):
                raise RuntimeError("A fit did not converge.")
            product = data.shape[1] * data.size / bare_rate(kernel, data, _PASSES)
            rounds.append([*(fit.seconds for fit in fits), product])
    *least, product = np.min(rounds[1:], axis=0).tolist()  # the first round compiles
    title = f"{_GRAPH['name']}, from {samples:,} samples"
    for name, seconds in zip(("This commit", "The release"), least, strict=True):
        cell = partial(Figure, title, row={"Build": name})
        yield cell(seconds, "s", column="Whole fit")
        yield cell(product, "s", column="Bare product")
        yield cell(seconds / product, column="Ratio")
