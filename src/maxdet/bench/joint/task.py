"""A joint problem, and the dense scorer of every method's estimate. It uses none of our solver."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.csgraph import connected_components

from maxdet.runtime.jit import Array
from maxdet.runtime.threads import spans

_STRIP_VALUES = 2_000_000


class JointTask(NamedTuple):
    """Each group's samples have zero means and unit variances."""

    groups: list[Array]
    alpha: float
    coupling: float
    penalty: str  # "group", or "fused" for two groups
    weights: str = "equal"

    @classmethod
    def of(cls, groups: Sequence[Array], *model: float | str) -> "JointTask":
        tables = [np.asarray(own, np.float64) for own in groups]
        return cls([(own - own.mean(0)) / own.std(0) for own in tables], *model)  # type: ignore[arg-type]

    @property
    def n(self) -> int:
        return int(self.groups[0].shape[1])

    @property
    def shares(self) -> Array:
        sizes = np.array([len(own) for own in self.groups])
        return sizes / sizes.sum() if self.weights == "samples" else np.ones(len(sizes))

    def correlations(self, rows: slice = slice(None)) -> Array:
        return np.array([own[:, rows].T @ own / len(own) for own in self.groups])


def residual(task: JointTask, estimates: Sequence[sparse.csr_array]) -> float:
    """The largest entry of X - prox(X - gradient), with the weights scaled to a mean of one.

    Unlike the least subgradient, it forgives an entry that is nearly zero or nearly tied.
    """
    try:
        inverses = [_inverse(x) for x in estimates]
    except (linalg.LinAlgError, ValueError):
        return math.inf
    unit = task.shares.mean()
    worst = 0.0
    for start, stop in spans(task.n, 1 + _STRIP_VALUES // (task.n * len(estimates))):
        rows = slice(start, stop)
        x = np.array([own[rows].toarray() for own in estimates])
        gaps = task.correlations(rows) - [w[rows] for w in inverses]
        gradient = gaps * (task.shares / unit)[:, None, None]
        steps = x - _proximal(x - gradient, task.alpha / unit, task.coupling / unit, task.penalty)
        diagonal = slice(None), np.arange(stop - start), np.arange(start, stop)
        steps[diagonal] = gradient[diagonal]
        worst = max(worst, float(np.abs(steps).max()))
    return worst


def _inverse(x: sparse.csr_array) -> Array:
    inverse = np.zeros(x.shape)
    labels = connected_components(x, directed=False)[1]
    for own in np.split(np.argsort(labels), np.cumsum(np.bincount(labels))[:-1]):
        factor = linalg.cholesky(x[own][:, own].toarray())
        upper = linalg.lapack.dpotri(factor, overwrite_c=True)[0]
        inverse[np.ix_(own, own)] = upper + np.triu(upper, 1).T
    return inverse


def _proximal(x: Array, alpha: float, coupling: float, penalty: str) -> Array:
    if penalty == "fused":
        first, second = x
        pull = np.clip((first - second) / 2, -coupling, coupling)
        x = np.array([first - pull, second + pull])
    x = x - np.clip(x, -alpha, alpha)
    if penalty == "group":
        lengths = np.linalg.norm(x, axis=0)
        x *= np.maximum(lengths - coupling, 0) / np.where(lengths > 0, lengths, 1)
    return x
