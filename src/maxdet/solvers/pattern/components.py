"""Splitting the problem. The optimum has the connected components of the thresholded covariance."""

from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from maxdet.problem.pairs import Pairs, find
from maxdet.screening.screen import Screened
from maxdet.solvers.arrays import Indices
from maxdet.solvers.pattern.objective import Objective
from maxdet.solvers.pattern.subproblem import Report, Subproblem

# Small components are solved in batches, since the interpreter would cost more than the algebra.
_SMALL = 64
_BATCH_VARIABLES = 20_000


def split(
    screened: Screened, links: Pairs | None, room: float, report: Report = lambda *_: None
) -> list[Subproblem]:
    """Subproblems, largest first, that cover all but the isolated variables.

    `links` are further pairs that must not be parted.
    """
    pairs, weights = screened.pairs, screened.weights
    linked = Pairs.join([pairs.take(np.abs(pairs.values) > weights), *([links] if links else [])])
    labels = component_labels(screened.covariance.n, linked)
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

    without_pairs = replace(screened, pairs=Pairs.join([]))
    problems = []
    for bounds in _batches(sizes[sizes > 1]):
        first, stop = int(bounds[0]), int(bounds[-1])
        own = slice(*np.searchsorted(pairs.rows, [first, stop]))
        local = pairs.take(own).shifted(-first, -first)
        objective = Objective.of(stop - first, local, weights[own], is_whole=True)
        variables = order[first:stop], scale[first:stop], bounds - first
        problems.append(Subproblem(*variables, objective, without_pairs, room, report))
    return problems


def component_labels(n: int, links: Pairs) -> Indices:
    graph = sparse.csr_array((np.ones(links.size), (links.rows, links.columns)), shape=(n, n))
    return connected_components(graph, directed=False)[1]


def covering(screened: Screened, edges: Pairs) -> Screened:
    """`screened`, with the covariances of these pairs too."""
    missing = edges.take(find(screened.pairs.keys(), edges.keys()) < 0)
    if not missing.size:
        return screened
    missing = missing.with_values(screened.covariance.entries(missing.rows, missing.columns))
    return replace(screened, pairs=Pairs.join([screened.pairs, missing]).sorted())


def pairs_within(bounds: Indices) -> Pairs:
    """Every pair of variables of the same component, with no values."""
    variables = np.arange(bounds[-1], dtype=np.int32)
    later = np.repeat(bounds[1:], np.diff(bounds)) - variables - 1
    rows = np.repeat(variables, later)
    steps = np.arange(len(rows)) - np.repeat(np.cumsum(later) - later, later)
    return Pairs(rows, (rows + steps + 1).astype(np.int32), np.empty(len(rows)))


def _batches(sizes: Indices) -> list[Indices]:
    """The bounds of the components in each subproblem."""
    bounds = np.concatenate([[0], np.cumsum(sizes)])
    batch = np.where(sizes > _SMALL, -1 - np.arange(len(sizes)), bounds[:-1] // _BATCH_VARIABLES)
    firsts = np.flatnonzero(np.diff(batch, prepend=np.inf))
    return [bounds[a : b + 1] for a, b in zip(firsts, [*firsts[1:], len(sizes)], strict=False)]
