"""A completion either fits in the memory that was counted for it, or is refused with its size."""

import re
import subprocess
import sys
import tracemalloc

import numpy as np
import pytest
from scipy import sparse

import maxdet
from maxdet.bench.problems.generators import delaunay
from maxdet.solvers.mdmc import room

CAPPED_FITS = """
import resource, sys, psutil, maxdet
from scipy import sparse
small, large = map(sparse.load_npz, sys.argv[1:])
fit = lambda c: maxdet.graphical_lasso(c, 0.01, precomputed=True, method="mdmc")
fit(small)
resource.setrlimit(resource.RLIMIT_AS, (psutil.Process().memory_info().vms + 15 * 10**8,) * 2)
print(fit(small).converged)
try:
    fit(large)
except maxdet.TooLargeError as error:
    print(error)
"""


def symmetric(rows, columns, n, value):
    edges = sparse.coo_array((rows != columns, (rows, columns)), (n, n))
    return sparse.csr_array(value * (edges + edges.T != 0) + sparse.eye_array(n))


def thresholded_planar(n):
    """As in case study 2: half of a planar graph's edges, and false ones between any variables."""
    rng = np.random.default_rng(0)
    true = np.array(delaunay(n, 0, rng))
    true = true[:, rng.random(true.shape[1]) < 0.3]
    return symmetric(*np.hstack([true, rng.integers(n, size=(2, n // 4))]), n, 0.05)


def band(n, width):
    rows = np.repeat(np.arange(n), width)
    columns = np.minimum(rows + np.tile(np.arange(1, width + 1), n), n - 1)
    return symmetric(rows, columns, n, 0.001)


def correlated_grid(width):
    """Filled with zeros it is indefinite, so the solver has to search for a start."""
    nodes = np.arange(width**2).reshape(width, width)
    ends = np.append(nodes[1:], nodes[:, 1:]), np.append(nodes[:-1], nodes[:, :-1])
    return symmetric(*ends, width**2, 0.6)


PATTERNS = {
    "thresholded": lambda: thresholded_planar(3000),
    "chordal band": lambda: band(600, 100),
    "chain": lambda: band(20_000, 1),
    "infeasible start": lambda: correlated_grid(30),
}


@pytest.mark.parametrize("name", PATTERNS)
def test_the_count_covers_the_peak_and_not_much_more(name, monkeypatch):
    maxdet.complete(c := PATTERNS[name]())  # so that no kernel is loaded under the trace
    counted = []

    def note(needed, *_):
        counted.append((needed, tracemalloc.get_traced_memory()[0]))

    monkeypatch.setattr(room, "require_memory", note)
    tracemalloc.start()
    try:
        assert maxdet.complete(c).converged
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    needed, held = counted[-1]
    assert needed / 2 < peak - held <= needed


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="ulimit is read on Linux")
def test_the_papers_largest_size_is_refused_under_a_memory_cap(tmp_path):
    files = [tmp_path / "small.npz", tmp_path / "large.npz"]
    for file, n in zip(files, (2000, 201_062), strict=True):
        sparse.save_npz(file, thresholded_planar(n), compressed=False)
    command = [sys.executable, "-c", CAPPED_FITS, *files]
    done = subprocess.run(command, capture_output=True, text=True, timeout=300)
    assert re.match(r"True\n.*fill edges.* needs [\d.]+ GB of memory", done.stdout), done.stderr
