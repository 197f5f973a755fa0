"""EE-GM, the elementary estimator of Yang, Lozano and Ravikumar (2014).

It soft-thresholds the covariance at ν, adds ν to the diagonal, inverts that, and soft-thresholds
the inverse off its diagonal. Here ν is the task's alpha, so the first step is that of `mdmc`, and
runs the same code. The second threshold keeps as many edges as the first did, which in case study 2
is the true number. The inverse is found a panel at a time from a sparse factor, and is never held.
"""

from importlib import import_module
from time import perf_counter

import numpy as np
from scipy import sparse

import maxdet
from maxdet.bench.task import Estimate, Task
from maxdet.problem.pairs import Pairs
from maxdet.runtime.jit import Array, lean_kernel
from maxdet.runtime.threads import spans, thread_count, thread_map

PROBLEMS = ("GL",)
TOLERANCES = None  # it has a closed form
INSTALL = "pip install 'scikit-sparse<0.5'"
_PANEL = 64  # columns: enough to fill vector registers, and few enough to stay in the cache


def prepare() -> None:
    import_module("sksparse.cholmod")
    maxdet.warm_up()
    solve(Task("GL", 0.0, np.eye(4, 3), alpha=0.01))


def solve(task: Task) -> Estimate:
    began = perf_counter()
    kept = maxdet.threshold(task.samples, **task.keywords)
    thresholded_at = perf_counter()
    lifted = kept.matrix + task.alpha * sparse.eye_array(task.n)
    precision = _thresholded_inverse(lifted, kept.n_edges)
    details = {"threshold_seconds": thresholded_at - began}
    return Estimate(precision, details=details | {"solve_seconds": perf_counter() - thresholded_at})


def _thresholded_inverse(matrix: sparse.csr_array, n_edges: int) -> sparse.csr_array:
    from sksparse import cholmod

    factor = cholmod.cholesky(sparse.csc_matrix(matrix), mode="supernodal")
    lower, order = factor.L(), factor.P()
    lower.eliminate_zeros()  # the padding of supernodes
    lower.sort_indices()
    diagonal = np.empty(len(order))

    def largest_in(panels: list[tuple[int, int]]) -> Pairs:
        found, floor = Pairs.join([]), 0.0
        for start, stop in panels:
            panel = np.zeros((len(order) - start, stop - start))
            is_reached = np.zeros(len(panel), bool)
            _invert_panel(lower.indptr, lower.indices, lower.data, start, panel, is_reached)
            diagonal[order[start:stop]] = panel.diagonal()
            rows, columns = np.nonzero(np.abs(panel) > floor)
            entries = Pairs(columns + start, rows + start, panel[rows, columns])
            found = Pairs.join([found, entries.take(rows > columns)])
            if found.size > 2 * n_edges:
                found, floor = _largest(found, n_edges + 1)
        return found

    panels, workers = spans(len(order), _PANEL), thread_count()
    shares = thread_map(largest_in, [panels[k::workers] for k in range(workers)])
    found = Pairs.join(list(shares))
    # The threshold is the largest entry that it removes.
    found, threshold = _largest(found, n_edges + 1) if found.size > n_edges else (found, 0.0)
    shrunk = found.with_values(found.values - threshold * np.sign(found.values))
    return shrunk.take(shrunk.values != 0).renumbered(order).to_matrix(diagonal)


def _largest(pairs: Pairs, count: int) -> tuple[Pairs, float]:
    """So many pairs, and the least magnitude among them."""
    kept = pairs.take(np.argpartition(np.abs(pairs.values), -count)[-count:])
    return kept, float(np.abs(kept.values).min())


@lean_kernel
def _invert_panel(
    starts: Array, rows: Array, values: Array, first: int, panel: Array, is_reached: Array
) -> None:
    """Columns of (LLᵀ)⁻¹ from `first` on, into a panel of zeros. Rows above it are not needed."""
    height, width = panel.shape
    for k in range(width):
        panel[k, k] = 1.0
        is_reached[k] = True
    for j in range(height):
        if is_reached[j]:
            own = panel[j]
            _scale(own, 1 / values[starts[first + j]])
            for entry in range(starts[first + j] + 1, starts[first + j + 1]):
                is_reached[rows[entry] - first] = True
                _subtract(panel[rows[entry] - first], values[entry], own)
    for j in range(height - 1, -1, -1):
        own = panel[j]
        for entry in range(starts[first + j] + 1, starts[first + j + 1]):
            _subtract(own, values[entry], panel[rows[entry] - first])
        _scale(own, 1 / values[starts[first + j]])


@lean_kernel
def _scale(target: Array, factor: float) -> None:
    for k in range(len(target)):
        target[k] *= factor


@lean_kernel
def _subtract(target: Array, factor: float, source: Array) -> None:
    for k in range(len(target)):
        target[k] -= factor * source[k]
