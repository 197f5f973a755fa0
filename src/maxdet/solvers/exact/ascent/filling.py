"""Filling in the ascent's S and weights, and a W and regressions to start from."""

from functools import partial

import numpy as np

from maxdet.runtime.heap import release_freed_memory
from maxdet.runtime.jit import kernel, lean_kernel
from maxdet.runtime.threads import blas_threads, spans, thread_map
from maxdet.solvers.arrays import Doubles, Floats, Indices
from maxdet.solvers.inverses.dense import DenseInverter
from maxdet.solvers.inverses.factoring import by_sparse_factor
from maxdet.solvers.pattern.components import component_labels, pairs_within
from maxdet.solvers.pattern.mirroring import HELD, mirror
from maxdet.solvers.pattern.objective import Objective, Point
from maxdet.solvers.pattern.rough_correlations import asymmetry_of
from maxdet.solvers.pattern.subproblem import Subproblem
from maxdet.solvers.pattern.workspace import (
    DenseWorkspace,
    Regressions,
    component_of,
    weights_of,
    with_room,
)

_LARGE = 5e7  # entries, beside which the heap's freed memory counts
_TILE, _WIDEST_TILE, _VARIABLES_PER_WIDENING = 512, 1024, 6000  # enough tiles for all threads
_OPERATIONS_PER_ENTRY = 10
_ENTRIES_PER_TASK = 4_000_000
_BARELY = 0.05  # of the largest weight
_MOST_GROUPED = 4e6  # entries; larger groups are hardly more definite than S itself


def with_problem(
    workspace: DenseWorkspace, problem: Subproblem, place: Indices
) -> tuple[DenseWorkspace, float]:
    """Add S and the weights, with variable i at place[i]. Return a bound on S's error too."""
    objective, penalty = problem.objective, problem.screened.penalty
    variables, scale = np.empty_like(problem.variables), np.empty_like(problem.scale)
    variables[place], scale[place] = problem.variables, problem.scale
    s = workspace.blank()
    lines = _lines(workspace)
    asymmetry = asymmetry_of(problem.screened.covariance)
    if problem.is_connected:
        _correlate(problem, variables, workspace.matrix(s))
    else:
        pairs = pairs_within(problem.bounds)
        pairs = pairs.with_values(problem.computed_correlations(pairs))
        every = Objective.of(problem.n, pairs, problem.weights(pairs))
        _scatter(lines, every.pattern.rows, every.pattern.columns, every.s, s)
    rows, columns = place[objective.pattern.rows], place[objective.pattern.columns]
    if asymmetry:  # nearly all edges are screened pairs, and must be exact
        _scatter(lines, rows, columns, objective.s, s)
    if penalty.has_prior:
        weights = np.full(len(s), np.inf)
        _scatter(lines, rows, columns, objective.weights, weights)
    elif problem.is_connected:
        weights = padded_weights(workspace, penalty.block(variables, scale))
    else:
        weights = np.zeros(len(s))
        _scatter(lines, every.pattern.rows, every.pattern.columns, every.weights, weights)
    return workspace._replace(s=s, weights=weights), asymmetry + float(np.finfo(s.dtype).eps)


def padded_weights(workspace: DenseWorkspace, block: Doubles) -> Doubles:
    """For a single component, from what `Penalty.block` gives."""
    weights = np.zeros((len(block), workspace.strides[0]))
    weights[:, : block.shape[1]] = block
    return weights.ravel()


def _correlate(problem: Subproblem, variables: Indices, s: Floats) -> None:
    covariance = problem.screened.covariance

    def fill(tile: tuple[slice, slice]) -> None:
        rows = variables[tile[0]]
        columns = rows if tile[0] == tile[1] else variables[tile[1]]  # its diagonal is then known
        s[tile] = covariance.correlations_between(rows, columns)

    if s.size > _LARGE:
        release_freed_memory()
    width = min(_TILE * (1 + problem.n // _VARIABLES_PER_WIDENING), _WIDEST_TILE)
    pieces = [slice(*span) for span in spans(problem.n, width)]
    tiles = [(rows, columns) for k, rows in enumerate(pieces) for columns in pieces[k:]]
    with blas_threads(1):
        list(thread_map(fill, tiles, _OPERATIONS_PER_ENTRY * s.size))
    list(thread_map(partial(_mirror_upper, s), spans(problem.n, _WIDEST_TILE), s.size))
    if s.size > _LARGE:
        release_freed_memory()


def start_regressions(workspace: DenseWorkspace, point: Point) -> DenseWorkspace:
    """Those that X implies."""
    starts, columns, values = point.objective.pattern.matrix(point.x)
    sizes = np.diff(workspace.bounds)
    counts = np.diff(starts) - 1
    firsts = np.repeat(np.repeat(workspace.bounds[:-1], sizes), counts + 1)
    slopes = -values / np.repeat(values[starts[:-1]], counts + 1)
    given = Regressions(starts + 1, counts, (columns - firsts).astype(np.uint32), slopes)
    return workspace._replace(regressions=with_room(given, workspace.bounds))


def start_inverse(workspace: DenseWorkspace, point: Point) -> None:
    """Set W to X's inverse, if X is positive definite."""
    objective, x = point
    if len(workspace.convergence) == 1 and by_sparse_factor(
        objective.pattern, x, workspace.matrix(workspace.w)
    ):
        return
    if inverse := DenseInverter(objective.pattern, workspace.bounds).invert(x, 0.0):
        _unpack(workspace, inverse.blocks)


def start_groups(workspace: DenseWorkspace, objective: Objective, place: Indices) -> None:
    """Set W to S within each group that barely penalised pairs link.

    One such pair would otherwise hold all of the first W at S, which may be singular.
    """
    is_bare = objective.pair_weights < _BARELY * objective.pair_weights.max()
    if not is_bare.any():
        return
    labels = component_labels(len(place), objective.pairs.take(is_bare))
    if np.square(sizes := np.bincount(labels)).sum() > _MOST_GROUPED:
        return
    within = pairs_within(np.append(0, np.cumsum(sizes)))
    rows, columns, _ = within.renumbered(place[np.argsort(labels)])
    lines = _lines(workspace)
    _scatter(lines, rows, columns, workspace.s[lines[rows] + columns].astype(float), workspace.w)


def make_feasible(workspace: DenseWorkspace) -> Doubles:
    """Between S and a definite W lies one that is feasible too. Return the shares of W kept."""
    n = int(workspace.active.max())
    if len(rows := spans(n, 1 + _ENTRIES_PER_TASK // (n + 1))) <= 1:
        shares = _feasible_shares(workspace, (0, n))
        _blend(workspace, shares, (0, n))
        return shares
    shares = np.minimum.reduce(list(thread_map(partial(_feasible_shares, workspace), rows)))
    list(thread_map(partial(_blend, workspace, shares), rows))
    return shares


@kernel
def _feasible_shares(workspace: DenseWorkspace, rows: tuple[int, int]) -> Doubles:
    shares = np.ones(len(workspace.convergence))
    for c in range(len(shares)):
        component = component_of(workspace, c)
        for i in range(rows[0], min(rows[1], component.n)):
            factor, line = weights_of(component.weights, i)
            s, w, weights = component.s[i, :i], component.w[i], component.weights[line]
            shares[c] = _feasible_share(s, w, factor, weights, shares[c])
    return shares


@lean_kernel
def _feasible_share(s: Floats, w: Floats, factor: float, weights: Doubles, share: float) -> float:
    short = s.dtype.type(share)
    is_beyond = False  # a first pass without a branch, since few rows lower the share
    for j in range(len(s)):
        is_beyond |= abs(w[j] - s[j]) * short > s.dtype.type(factor * weights[j])
    for j in range(len(s) if is_beyond else 0):
        if abs(w[j] - s[j]) * share > factor * weights[j]:
            share = factor * weights[j] / abs(w[j] - s[j])
    return share


@kernel
def _blend(workspace: DenseWorkspace, shares: Doubles, rows: tuple[int, int]) -> None:
    for c in range(len(shares)):
        component = component_of(workspace, c)
        share = component.w.dtype.type(shares[c])
        for i in range(rows[0], min(rows[1], component.n)):
            s, w = component.s[i], component.w[i]
            for j in range(component.n):
                w[j] = s[j] + share * (w[j] - s[j])
            w[i] = 1.0


@lean_kernel
def _mirror_upper(s: Floats, rows: tuple[int, int]) -> None:
    for held in range(rows[0], rows[1], HELD):
        mirror(s, held, held, len(s))


def _lines(workspace: DenseWorkspace) -> Indices:
    """Entry (i, j) lies at lines[i] + j."""
    parts = workspace.bounds[:-1], workspace.offsets[:-1], workspace.strides
    first, offset, stride = (np.repeat(part, np.diff(workspace.bounds)) for part in parts)
    return offset + (np.arange(len(first)) - first) * stride - first


@lean_kernel
def _scatter(
    lines: Indices, rows: Indices, columns: Indices, values: Doubles, flat: Floats
) -> None:
    for k, value in enumerate(values):
        flat[lines[rows[k]] + columns[k]] = flat[lines[columns[k]] + rows[k]] = value


@kernel
def _unpack(workspace: DenseWorkspace, blocks: Doubles) -> None:
    count = 0
    for c in range(len(workspace.convergence)):
        component = component_of(workspace, c)
        for i in range(component.n):
            for j in range(component.n):
                component.w[i, j] = blocks[count + j]
            count += component.n
