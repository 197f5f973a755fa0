"""One pass over a covariance matrix that is already formed."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from maxdet.problem.pairs import Pairs
from maxdet.problem.precomputed import Precomputed
from maxdet.runtime.threads import spans
from maxdet.screening.cut import Cut

_STRIP_VALUES = 50_000


def scan(covariance: Precomputed, cut: Cut) -> Iterator[Pairs]:
    """The pairs beyond the cut, a strip at a time. The cut may rise between strips."""
    if sparse.issparse(covariance.matrix):
        stored = Pairs.of(covariance.matrix)
        yield cut.keep(stored.with_values(covariance.entries(stored.rows, stored.columns)))
        return
    for start, stop in spans(covariance.n, _STRIP_VALUES // covariance.n):
        block = covariance.strip(start, stop)
        weights = 1 if cut.weights is None else cut.weights[start:stop, start:]
        passing = np.flatnonzero(np.abs(block) > np.float64(cut.level) * weights)
        rows, columns = np.divmod(passing, block.shape[1])  # far quicker than `nonzero` in 2-D
        found = Pairs(rows.astype(np.int32), columns.astype(np.int32), block[rows, columns])
        yield found.take(rows < columns).shifted(start, start)
