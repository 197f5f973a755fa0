"""A warning for a count of edges that no alpha gives, because many pairs tie where it ends."""

import numpy as np

from maxdet.problem.checks.warning import listed, warn_of_data
from maxdet.problem.pairs import Pairs
from maxdet.problem.validation import Names, counted

_TIED = 1e-6  # relative: an edge that passes alpha by less is zero, or as good as zero
_MANY = 0.1  # of the edges asked for


def warn_of_ties(pairs: Pairs, n_edges: int, names: Names) -> None:
    """`pairs` holds the largest covariances: one more than `n_edges` at least, if there are."""
    if n_edges >= pairs.size:
        return
    sizes = np.abs(pairs.values)
    level = np.partition(sizes, -n_edges - 1)[-n_edges - 1]
    above = int(np.count_nonzero(sizes > level * (1 + _TIED)))
    if not level or n_edges - above < _MANY * n_edges:
        return
    tied = pairs.take(np.abs(sizes - level) <= _TIED * level)
    variables = np.union1d(tied.rows, tied.columns).tolist()
    warn_of_data(
        f"n_edges={n_edges} ends in a tie, so alpha keeps {counted(above, 'pair')}. At least "
        f"{tied.size:,} pairs tie at {level:.4g}, among the columns {listed(variables, names)}. "
        "Rare variables and duplicates do this: leave them out, or raise n_edges past the tie."
    )
