"""An order of the variables in which consecutive columns need much the same rows of W."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import depth_first_order, minimum_spanning_tree

from maxdet.runtime.jit import Array
from maxdet.solvers.exact.model import Model
from maxdet.solvers.exact.working_set.ranking import strongest

_QUOTA = 3
_WINDOW, _STRIDE = 256, 16  # columns that are updated together should not be the very closest


def cache_order(model: Model) -> Array:
    """A walk along the tree of the strongest correlations."""
    n, pairs = model.pattern.n, model.pattern.pairs(np.abs(model.s))
    pairs = pairs.take(
        strongest(pairs, np.maximum(pairs.values - model.weights[n:], 0), np.full(n, _QUOTA))
    )
    # An extra root, far from all, joins the pieces.
    rows, columns = np.append(pairs.rows, np.arange(n)), np.append(pairs.columns, np.full(n, n))
    lengths = np.append(1 / pairs.values, np.full(n, 2 / pairs.values.min(initial=1.0)))
    ends = rows.astype(np.int32), columns.astype(np.int32)
    tree = minimum_spanning_tree(sparse.csr_array((lengths, ends), shape=(n + 1, n + 1)))
    walk, steps = depth_first_order(tree, n, directed=False)[0][1:], np.arange(n)
    return walk[np.lexsort((steps % _STRIDE, steps // _WINDOW))]
