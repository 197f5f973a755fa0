"""Turning the samples, so that a short head of each variable bounds its correlations.

An orthogonal map keeps the product of two variables. So that product is within the product of
their tails' norms of the product of their heads, whichever coordinates make up the head.
"""

from typing import NamedTuple, Self

import numpy as np

from maxdet.problem.samples import Samples
from maxdet.runtime.jit import Array
from maxdet.runtime.threads import spans, thread_map

_MOST_AXES = 64  # they take up shared factors. On fMRI, half as many double the time of a pass
GRAM_WIDTH = 512  # variables in one product
_POWER_STEPS = 2  # any orthonormal axes are valid, so rough ones will do
# Of a squared norm, for each sample. Every step is a float64 sum, factorisation or cosine
# transform, whose errors are a few rounding units a term.
_ROUNDING = 1024 * float(np.finfo(np.float64).eps)


class Heads(NamedTuple):
    """Variables' first coordinates, one variable a row, with bounds on their two parts' norms."""

    coordinates: Array
    head: Array
    tail: Array


class _Reflection(NamedTuple):
    """The block Householder map that takes r axes to the first r coordinates.

    What the axes leave then fills the other coordinates, and no place in a head is wasted.
    """

    alignment: Array  # turns the axes within their span, so that their first r columns are definite
    shift: Array

    @classmethod
    def of(cls, axes: Array) -> Self:
        count = len(axes)
        left, _, right = np.linalg.svd(axes[:, :count])
        alignment = left @ right
        aligned = alignment.T @ axes
        shift = np.linalg.solve(np.eye(count) + aligned[:, :count], aligned[:, count:])
        return cls(alignment, shift)

    def rest(self, units: Array, scores: Array) -> Array:
        count = len(self.shift)
        rest = (units[:, :count] + scores @ self.alignment) @ self.shift
        return np.asarray(np.subtract(units[:, count:], rest, out=rest))


class Rotation(NamedTuple):
    """The scores on some axes come first, and then what is left, mixed at random.

    Mixing spreads every variable evenly over the coordinates, even one that lies in a few samples.
    """

    axes: Array  # orthonormal rows
    reflection: _Reflection | None  # unless the axes leave nothing
    signs: Array
    order: Array  # of the mixed coordinates
    depth: int  # coordinates in a head

    @classmethod
    def fitted_to(cls, units: Array) -> Self:
        """From some variables as unit vectors, one a row. Its heads have every coordinate."""
        from scipy.fft import next_fast_len

        rng = np.random.default_rng(0)
        axes = units[: min(_MOST_AXES, max(min(units.shape) // 2, 1))]
        for _ in range(_POWER_STEPS):
            weights = np.linalg.qr(units @ axes.T)[0]
            axes = weights.T @ units
        axes = np.ascontiguousarray(np.linalg.qr(axes.T)[0].T)
        length = next_fast_len(units.shape[1] - len(axes), real=True)
        depth = len(axes) + length
        signs = rng.choice([-1.0, 1.0], depth)
        return cls(axes, _Reflection.of(axes), signs, rng.permutation(length), depth)

    @classmethod
    def principal(cls, samples: Samples) -> Self:
        """Onto every principal axis of all the variables, which leaves nothing to mix."""
        count = samples.n_samples

        def gram(span: tuple[int, int]) -> Array:
            units = samples.units(np.arange(*span), 0, count).astype(np.float32)
            return units.T @ units

        total = sum(thread_map(gram, spans(samples.n, GRAM_WIDTH)), np.zeros((count, count)))
        axes = np.ascontiguousarray(np.linalg.eigh(total)[1].T[::-1])
        signs = np.random.default_rng(0).choice([-1.0, 1.0], count)
        return cls(axes, None, signs, np.empty(0, int), count)

    def turn(self, units: Array) -> Array:
        """The first `depth` coordinates of each row."""
        if self.reflection is None or self.depth <= len(self.axes):
            return units @ self.axes[: self.depth].T
        scores = units @ self.axes.T
        mixed = self._mixed(self.reflection.rest(units, scores), len(self.order))
        return np.hstack([scores, mixed.take(self.order[: self.depth - len(self.axes)], axis=1)])

    def heads(self, units: Array) -> Heads:
        """They are mixed once more, since a few large scores would round badly."""
        whole = np.einsum("ik,ik->i", units, units)
        coordinates = self._mixed(self.turn(units), self.depth)
        squares = np.einsum("ik,ik->i", coordinates, coordinates)
        rounding = _ROUNDING * len(self.signs)
        return Heads(coordinates, np.sqrt(squares), np.sqrt(np.abs(whole - squares) + rounding))

    def _mixed(self, rows: Array, length: int) -> Array:
        """Random signs, zeros up to `length`, and an orthonormal cosine transform."""
        from scipy.fft import dct

        rows *= self.signs[: rows.shape[1]]
        return np.asarray(dct(rows, n=length, norm="ortho", overwrite_x=True))
