"""Choosing whether to rotate the samples, and how many coordinates of them to multiply.

A shorter head is quicker to multiply, and leaves more pairs in doubt. A block of random variables
shows how many, and a model of the costs picks the depth. No choice here can change the result.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from maxdet.problem.samples import Samples
from maxdet.runtime.jit import Array
from maxdet.runtime.threads import blas_threads, thread_count
from maxdet.screening.cut import Cut
from maxdet.screening.kernels.choice import FLOAT_KERNELS, screening_kernels
from maxdet.screening.kernels.int8 import INT8_KERNELS, Int8Kernel
from maxdet.screening.kernels.quantize import GROUP, RUN, quantize_rows
from maxdet.screening.kernels.rotation import GRAM_WIDTH, Rotation
from maxdet.screening.passes.budget import Plan
from maxdet.screening.passes.candidates import Side, candidates
from maxdet.screening.passes.tile import MOST_DOUBTFUL, for_products

# Nanoseconds for each sample, on one core of a Zen 3.
_QUANTISING, _ROTATING = 3.0, 20.0  # of a variable
_RECHECKING, _BY_FLOATS = 0.4, 0.027  # of a pair
_DIAGONALISING = 0.4  # of a pair of samples
_SHARE_FOR_AXES = 0.04  # of a pass's time. On genotypes, having every axis saves about 8%
_SHARE_ON_A_CHANCE = 0.015  # the same, where rough axes have gained nothing
_LEAST_VARIABLES = 12_000  # with fewer, rotating them costs much of what it can save
_LEAST_SAMPLES = 3 * RUN
_SURVEYED_SHARE = 1 / 96  # of the variables on each side of the block: 1% of the pass's time
_FEWEST_SURVEYED, _MOST_SURVEYED = 64, 768
_COPIES = 10  # of one side's samples, that the survey holds at most
_DEPTHS = 24  # tried at most
_HEAD_ERROR = 0.011  # of a head's norm: mixed coordinates round as Gaussian ones do
_WORTHWHILE = 0.9  # of the cost without rotation; the model is no more accurate than that


def best_rotation(samples: Samples, cut: Cut, request: str, budget: Plan) -> Rotation | None:
    """The rotation and depth at which a pass is quickest, or None if it is without."""
    name = request if request in INT8_KERNELS else screening_kernels()[0]
    is_large = samples.n >= _LEAST_VARIABLES and samples.n_samples >= _LEAST_SAMPLES
    if request in FLOAT_KERNELS or name in FLOAT_KERNELS or not is_large or not cut.level:
        return None
    fitting = budget.working / (8 * _COPIES * samples.n_samples)
    size = int(min(_SURVEYED_SHARE * samples.n, _MOST_SURVEYED, fitting))
    # Each thread rotates a group of variables at a time, which takes half as many copies.
    if size < _FEWEST_SURVEYED or thread_count() * GROUP > 2 * fitting:
        return None
    with blas_threads(1):
        return _Survey.of(samples, cut, INT8_KERNELS[name], budget, size).best()


class _Choice(NamedTuple):
    cost: float
    rotation: Rotation | None


@dataclass(frozen=True, eq=False)
class _Survey:
    samples: Samples
    kernel: Int8Kernel
    budget: Plan
    cut: Cut  # within the block
    block: Array  # the variables of its rows, then those of its columns
    others: Array  # to fit the axes to: on their own variables they would look too good

    @classmethod
    def of(
        cls, samples: Samples, cut: Cut, kernel: Int8Kernel, budget: Plan, size: int
    ) -> "_Survey":
        drawn = np.random.default_rng(0).choice(samples.n, (3, size), replace=False)
        rows, columns, others = np.sort(drawn)
        weights = None
        if cut.weights is not None:  # a pass reads them above the diagonal only
            weights = cut.weights[np.minimum.outer(rows, columns), np.maximum.outer(rows, columns)]
        own_cut = for_products(Cut(cut.level, weights), samples)
        return cls(samples, kernel, budget, own_cut, np.append(rows, columns), others)

    def best(self) -> Rotation | None:
        count = self.samples.n_samples
        units = self.samples.units(self.block, 0, count)
        errors = quantize_rows(units, self.kernel.narrow_sums).error
        doubtful = self._doubtful(_cross_products(units), errors, 1.0, 0.0)
        plain = _Choice(_WORTHWHILE * self._cost(count, doubtful, _QUANTISING), None)
        rough = Rotation.fitted_to(self.samples.units(self.others, 0, count))
        best = self._improved(plain, rough, units)
        share = _SHARE_ON_A_CHANCE if best.rotation is None else _SHARE_FOR_AXES
        if self._affords_every_axis(share * best.cost):
            best = self._improved(best, Rotation.principal(self.samples), units)
        return best.rotation

    def _improved(self, best: _Choice, rotation: Rotation, units: Array) -> _Choice:
        """The rotation at its best depth, if that is quicker than the best so far."""
        for depth, doubtful in self._by_depth(rotation, units):
            if self._cost(depth, 0.0, _ROTATING) >= best.cost or self.budget.kept_panels(depth) < 0:
                break
            if (cost := self._cost(depth, doubtful, _ROTATING)) < best.cost:
                best = _Choice(cost, rotation._replace(depth=depth))
        return best

    def _affords_every_axis(self, for_each_pair: float) -> bool:
        n, count = self.samples.n, self.samples.n_samples
        time = count * (n * (_QUANTISING + count * _BY_FLOATS / 2) + count**2 * _DIAGONALISING)
        # Three tasks for each thread, and then the eigenvectors with LAPACK's workspace.
        memory = count * (12 * thread_count() * (GRAM_WIDTH + count) + 40 * count)
        return time <= for_each_pair * n**2 / 2 and memory <= self.budget.working

    def _by_depth(self, rotation: Rotation, units: Array) -> Iterator[tuple[int, float]]:
        """Depths in rising order, with the share of the pairs that each leaves in doubt."""
        tails = np.einsum("ik,ik->i", units, units)
        heads = np.zeros(len(units))
        coordinates = rotation.turn(units)
        products = np.zeros((len(units) // 2,) * 2, np.float32)
        stride = RUN * -(-rotation.depth // (RUN * _DEPTHS))
        done = 0
        for depth in reversed(range(rotation.depth - rotation.depth % RUN, 0, -stride)):
            piece = coordinates[:, done:depth]
            products += _cross_products(piece)
            heads += np.einsum("ik,ik->i", piece, piece)
            head, tail = np.sqrt(heads), np.sqrt(np.abs(tails - heads))
            yield depth, self._doubtful(products, _HEAD_ERROR * head, head, tail)
            done = depth

    def _doubtful(
        self, products: Array, error: Array, head: Array | float, tail: Array | float
    ) -> float:
        variances = self.samples.variances[self.block]
        both = Side.of(variances, self.samples.n_samples, 1.0, error, head, tail)
        left, right = both.part(0, len(products)), both.part(len(products))
        return float(candidates(products, left, right, self.cut, False).size / products.size)

    def _cost(self, depth: int, doubtful: float, preparing: float) -> float:
        """Nanoseconds for a pair."""
        n, count, width = self.samples.n, self.samples.n_samples, self.budget.width
        panels = -(-n // width)
        dropped = max(panels - self.budget.kept_panels(depth), 0)  # prepared again for each tile
        prepared = min(width * (panels + dropped * (dropped - 1) / 2) / n, panels)
        overhead = 2 * prepared * count * preparing / n
        if doubtful > MOST_DOUBTFUL:
            return overhead + count * _BY_FLOATS
        return overhead + depth / self.kernel.rate + doubtful * count * _RECHECKING


def _cross_products(rows: Array) -> Array:
    """Between the first half of the rows and the second."""
    first, second = np.split(rows.astype(np.float32), 2)
    return np.asarray(first @ second.T)
