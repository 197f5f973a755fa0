"""Compiling every kernel, or loading it from the cache, ahead of a timed call."""

import numpy as np

from maxdet.chordal.ordering import available_orderings
from maxdet.fitting.lasso import graphical_lasso
from maxdet.problem.pairs import Pairs
from maxdet.screening.kernels.choice import screening_kernels
from maxdet.screening.thresholding import threshold
from maxdet.solvers.exact.descent import descend
from maxdet.solvers.exact.inverses.pattern import Pattern
from maxdet.solvers.exact.inverses.whole_inverse import by_sparse_factor
from maxdet.solvers.mdmc.completion import complete
from maxdet.solvers.settings import INVERSIONS


def warm_up() -> None:
    """Run tiny problems through each code path, so that no later call waits for Numba."""
    data = np.random.default_rng(0).standard_normal((600, 40))
    data += 0.3 * np.roll(data, 1, axis=1)
    for layout in (data, np.repeat(data, 2, axis=1)[:, ::2]):
        for kernel in {screening_kernels()[0], "float32", "float64"}:
            threshold(layout, 0.15, kernel=kernel)
    for ordering in ("auto", *available_orderings()):
        complete(threshold(data, 0.1).matrix, ordering=ordering)
    for inversion in INVERSIONS:
        graphical_lasso(data, 0.1, path=inversion)
    # Only large problems come to these.
    s, weights, w = (np.eye(2, dtype=np.float32) for _ in range(3))
    descend(s, weights, w, np.eye(2), 1.0)
    by_sparse_factor(Pattern.of(500, Pairs.join([])), np.ones(500))
