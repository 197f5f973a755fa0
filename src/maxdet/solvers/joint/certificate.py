"""The residual of an estimate over all pairs, from the true inverses of its matrices."""

import math
from typing import NamedTuple

import numpy as np

from maxdet.problem.pairs import Pairs, find
from maxdet.runtime.inversion import invert_definite
from maxdet.runtime.threads import blas_threads, spans, thread_map
from maxdet.solvers.arrays import Doubles, Floats
from maxdet.solvers.inverses.factoring import by_sparse_factor
from maxdet.solvers.joint.component import Component
from maxdet.solvers.joint.problem import in_group
from maxdet.solvers.joint.residuals import residuals
from maxdet.solvers.pattern.pattern import Pattern

_TILE, _TILE_VALUES = 512, 2_000_000  # variables; and entries in all the groups together
_NEAR = 1.1  # a pair becomes a candidate if a gap so many times its own would violate


class Estimate(NamedTuple):
    """Of a component, with a column for each group."""

    d: Doubles  # the diagonal, on unit variances
    edges: Pairs  # in the data's units
    s: Doubles  # the correlations at the edges


class Look(NamedTuple):
    """At the pairs that are no edges."""

    residual: float
    near: Pairs  # those that violate optimality, or nearly


class Verdict(NamedTuple):
    kkt: float
    logdets: Doubles  # on unit variances
    near: Pairs


def tiles(component: Component) -> list[tuple[slice, slice]]:
    """They cover the diagonal and all above it."""
    width = min(_TILE, math.isqrt(_TILE_VALUES // component.problem.n_groups))
    pieces = [slice(*span) for span in spans(component.n, width)]
    return [(rows, columns) for k, rows in enumerate(pieces) for columns in pieces[k:]]


def certify(component: Component, estimate: Estimate, w: Doubles) -> Verdict | None:
    """Overwrite each group's W with the inverse of its X. None if some X is not definite."""
    problem, n = component.problem, component.n
    edges = estimate.edges
    units = component.units(edges)
    scaled = edges.with_values(edges.values * units)
    logdets = np.array(
        [_invert(estimate.d[:, k], in_group(scaled, k), w[k]) for k in range(len(w))]
    )
    if not np.isfinite(logdets).all():
        return None
    gaps = estimate.s - w[:, edges.rows, edges.columns].T
    sizes, alphas = units * problem.weights, component.alphas(edges)
    on_edges = residuals(problem.proximal(), gaps, sizes, alphas, edges.values).max(initial=0.0)
    on_diagonal = np.abs(w[:, np.arange(n), np.arange(n)] - 1).max()
    outside = look(component, w, edges)
    return Verdict(float(max(on_edges, on_diagonal, outside.residual)), logdets, outside.near)


def look(component: Component, w: Floats, known: Pairs) -> Look:
    """Test whether each allowed pair, but the known ones, may stay zero at this W."""
    problem = component.problem
    keys = np.sort(known.keys())

    def in_tile(tile: tuple[slice, slice]) -> Look:
        pairs = _suspects(component, w, *tile)
        pairs = pairs.take((find(keys, pairs.keys()) < 0) & component.allows(pairs))
        sizes, alphas = component.units(pairs) * problem.weights, component.alphas(pairs)
        penalty = problem.proximal()
        is_near = residuals(penalty, _NEAR * pairs.values, sizes, alphas) > 0
        worst = residuals(penalty, pairs.values[is_near], sizes[is_near], alphas[is_near])
        return Look(worst.max(initial=0.0), pairs.with_values(alphas).take(is_near))

    with blas_threads(1):
        looks = list(thread_map(in_tile, tiles(component), w.size))
    return Look(max(own.residual for own in looks), Pairs.join([own.near for own in looks]))


def _suspects(component: Component, w: Floats, rows: slice, columns: slice) -> Pairs:
    """The pairs of a tile, with their gaps, that are not plainly safe in every group."""
    problem, deviations = component.problem, component.deviations
    safe = (problem.penalty.least + problem.safe_margin) / _NEAR
    gaps = np.empty((len(w), rows.stop - rows.start, columns.stop - columns.start))
    is_suspect = np.zeros(gaps.shape[1:], bool)
    for k, weight in enumerate(problem.weights):
        np.subtract(component.correlations(k, rows, columns), w[k, rows, columns], out=gaps[k])
        limits = safe / (weight * deviations[rows, k, None] * deviations[columns, k].max())
        is_suspect |= np.abs(gaps[k]) > limits
    i, j = np.nonzero(np.triu(is_suspect, 1) if rows == columns else is_suspect)
    pairs = Pairs(i.astype(np.int32), j.astype(np.int32), gaps[:, i, j].T)
    return pairs.shifted(rows.start, columns.start)


def _invert(diagonal: Doubles, edges: Pairs, w: Doubles) -> float:
    """Return log det X, or NaN."""
    n = len(diagonal)
    if found := by_sparse_factor(Pattern.of(n, edges), np.append(diagonal, edges.values), w[:n]):
        return found.logdet
    w[:] = 0.0
    np.fill_diagonal(w, np.append(diagonal, np.ones(len(w) - n)))
    w[edges.rows, edges.columns] = edges.values
    return invert_definite(w.reshape(-1), len(w))
