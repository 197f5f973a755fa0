"""Splitting the problem. The optimum has the connected components of the thresholded covariance."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from maxdet.problem.pairs import Pairs
from maxdet.runtime.jit import Array
from maxdet.screening.screen import Screened
from maxdet.solvers.exact.model import Model
from maxdet.solvers.exact.outside import Outside
from maxdet.solvers.exact.subproblem import Subproblem

# Small components share one Newton loop, since the interpreter would cost more than the algebra.
_SMALL, _BATCH_VARIABLES = 64, 20_000
_ROOM_FOR_COLUMNS = 5e8  # bytes; more would not make a look at W any faster


def split(
    screened: Screened,
    links: Pairs | None,
    room: float,
    report: Callable[[int, int, float], None] = lambda *_: None,
) -> list[Subproblem]:
    """Subproblems, largest first, that cover all but the isolated variables.

    `links` are further pairs that must not be parted.
    """
    n, pairs, weights = screened.covariance.n, screened.pairs, screened.weights
    linked = Pairs.join([pairs.take(np.abs(pairs.values) > weights), *([links] if links else [])])
    graph = sparse.csr_array((np.ones(linked.size), (linked.rows, linked.columns)), shape=(n, n))
    labels = connected_components(graph, directed=False)[1]
    sizes = np.bincount(labels)
    ranking = np.argsort(-sizes, kind="stable")
    labels, sizes = np.argsort(ranking)[labels], sizes[ranking]
    order = np.argsort(labels, kind="stable").astype(np.int32)
    place = np.argsort(order).astype(np.int32)

    within = np.flatnonzero(labels[pairs.rows] == labels[pairs.columns])
    within = within[np.argsort(place[pairs.rows[within]], kind="stable")]
    pairs, weights = pairs.take(within), weights[within]
    pairs = Pairs(place[pairs.rows], place[pairs.columns], pairs.values)
    scale = 1 / np.sqrt(screened.covariance.variances[order])
    pairs, weights = pairs.scaled(scale), pairs.with_values(weights).scaled(scale).values

    bounded = screened.covariance.semidefinite and screened.penalty.least > 0
    without_pairs = replace(screened, pairs=Pairs.join([]))
    problems = []
    for bounds in _batches(sizes[sizes > 1]):
        first, stop = int(bounds[0]), int(bounds[-1])
        own, variables = slice(*np.searchsorted(pairs.rows, [first, stop])), order[first:stop]
        model = Model.of(stop - first, pairs.take(own).shifted(-first, -first), weights[own])
        outside = Outside(without_pairs, variables, min(room / 2, _ROOM_FOR_COLUMNS))
        parts = scale[first:stop], bounds - first, model, outside, bounded, without_pairs
        problems.append(Subproblem(variables, *parts, room, report))
    return problems


def _batches(sizes: Array) -> list[Array]:
    """The bounds of the components in each subproblem."""
    bounds = np.concatenate([[0], np.cumsum(sizes)])
    batch = np.where(sizes > _SMALL, -1 - np.arange(len(sizes)), bounds[:-1] // _BATCH_VARIABLES)
    firsts = np.flatnonzero(np.diff(batch, prepend=np.inf))
    return [bounds[a : b + 1] for a, b in zip(firsts, [*firsts[1:], len(sizes)], strict=False)]


def on_pattern(problem: Subproblem, matrix: sparse.csr_array) -> Array:
    """A matrix in the caller's terms, as a vector over a subproblem's pattern."""
    pattern, variables = problem.model.pattern, problem.variables
    values = matrix[variables[pattern.rows], variables[pattern.columns]]
    return values / (problem.scale[pattern.rows] * problem.scale[pattern.columns])
