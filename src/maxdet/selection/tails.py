"""Each pair's lowest and highest values across resamples, which is all that an interval needs."""

import math

import numpy as np

from maxdet.runtime.jit import Array

READING = np.dtype([("key", np.int64), ("value", np.float64)])
_BATCH = 1_000_000  # readings that may wait, since each pruning sorts them all


class Tails:
    """For the quantiles `share` and 1 - `share` of at most `most` resamples.

    A pair that a resample does not list counts as zero in it.
    """

    def __init__(self, share: float, most: int) -> None:
        self.share = share
        self.depth = math.floor(share * (most - 1)) + 2
        self._parts = [np.empty(0, READING)]
        self._size = 0

    def add(self, readings: Array) -> None:
        self._parts.append(readings)
        self._size += len(readings)
        if self._size > len(self._parts[0]) + _BATCH:
            self._prune()

    def interval(self, keys: Array, counts: Array, total: int) -> tuple[Array, Array]:
        """NumPy's default quantiles, for pairs that `counts` of the `total` resamples listed."""
        kept = self._prune()
        starts, stops = (np.searchsorted(kept["key"], keys, side) for side in ("left", "right"))
        values = np.append(kept["value"], 0.0)
        zeros = total - counts

        def from_end(rank: int, sign: int) -> Array:
            """The value of this rank from the bottom, or with sign -1 from the top."""

            def listed(place: Array | int) -> Array:
                index = starts + place if sign > 0 else stops - 1 - place
                return sign * values[np.where((starts <= index) & (index < stops), index, -1)]

            return sign * (np.minimum(listed(rank), 0) + np.maximum(listed(rank - zeros), 0))

        weight, whole = math.modf(self.share * (total - 1))
        lower, upper = (
            (1 - weight) * from_end(int(whole), sign) + weight * from_end(int(whole) + 1, sign)
            for sign in (1, -1)
        )
        return lower + 0.0, upper + 0.0  # no negative zeros

    def _prune(self) -> Array:
        every = np.concatenate(self._parts)
        every = every[np.lexsort((every["value"], every["key"]))]
        keys = every["key"]
        depth = self.depth
        is_inner = np.zeros(len(keys), bool)
        is_inner[depth:-depth] = keys[: -2 * depth] == keys[2 * depth :]
        self._parts = [every[~is_inner]]
        self._size = 0
        return self._parts[0]
