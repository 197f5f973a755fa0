"""How often each pair was an edge, in memory that grows with the pairs seen."""

import numpy as np

from maxdet.runtime.jit import Array

_BATCH = 100_000  # keys that may wait, since each merge sorts them all


class Tally:
    """`keys` are those of `Pairs.keys`. The order in which graphs are added does not matter."""

    def __init__(self) -> None:
        self._keys = np.empty(0, np.int64)
        self._counts = np.empty(0, np.int64)
        self._waiting: list[Array] = []
        self._size = 0

    def add(self, keys: Array) -> None:
        self._waiting.append(keys)
        self._size += len(keys)
        if self._size > 2 * len(self._keys) + _BATCH:
            self.totals()

    def totals(self) -> tuple[Array, Array]:
        """The keys in increasing order, and their counts."""
        if self._waiting:
            new, counts = np.unique(np.concatenate(self._waiting), return_counts=True)
            keys, places = np.unique(np.append(self._keys, new), return_inverse=True)
            self._counts = np.bincount(places, np.append(self._counts, counts)).astype(np.int64)
            self._keys = keys
            self._waiting = []
            self._size = 0
        return self._keys, self._counts
