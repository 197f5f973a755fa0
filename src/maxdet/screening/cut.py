"""Which pairs a pass over the covariance keeps."""

from dataclasses import dataclass

import numpy as np

from maxdet.problem.pairs import Pairs
from maxdet.runtime.jit import Array


@dataclass
class Cut:
    """Keep the pairs with |C_ij| > level * weights[i, j], and of those only the `most` largest."""

    level: float
    weights: Array | None = None
    most: int | None = None

    def within(self, rows: slice, columns: slice) -> "Cut":
        weights = None if self.weights is None else self.weights[rows, columns]
        return Cut(self.level, weights, self.most)

    def keep(self, pairs: Pairs) -> Pairs:
        """Apply the cut, and raise it if `most` pairs are at hand."""
        weights = 1 if self.weights is None else self.weights[pairs.rows, pairs.columns]
        pairs = pairs.take(np.abs(pairs.values) > np.float64(self.level) * weights)
        if self.most is not None and pairs.size >= self.most:
            pairs = largest(pairs, self.most)
            # Just below the smallest, since a tie that is met later may outrank it.
            self.level = float(np.nextafter(np.abs(pairs.values).min(), 0))
        return pairs


def largest(pairs: Pairs, count: int) -> Pairs:
    """The `count` pairs of largest magnitude. A tie goes to the earlier row, then column."""
    if count >= pairs.size or count == 0:
        return pairs.take(slice(count))
    size = np.abs(pairs.values)
    least = np.partition(size, -count)[-count]
    chosen = size > least
    tied = np.flatnonzero(size == least)
    chosen[tied[np.argsort(pairs.take(tied).keys())[: count - chosen.sum()]]] = True
    return pairs.take(chosen)
