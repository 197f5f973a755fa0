"""Filling in the ascent's S and weights, and a W and regressions to start from."""

from functools import partial

import numpy as np

from maxdet.problem.pairs import Pairs
from maxdet.runtime.heap import release_freed_memory
from maxdet.runtime.jit import Array, kernel, lean_kernel
from maxdet.runtime.threads import blas_threads, spans, thread_map
from maxdet.solvers.exact.ascent.squares import (
    HELD,
    Regressions,
    Squares,
    mirror,
    square_of,
    weights_of,
    with_room,
)
from maxdet.solvers.exact.inverses.dense import DenseInverter
from maxdet.solvers.exact.inverses.estimates import estimates_of
from maxdet.solvers.exact.inverses.pattern import Rows
from maxdet.solvers.exact.inverses.whole_inverse import by_sparse_factor
from maxdet.solvers.exact.model import Model
from maxdet.solvers.exact.subproblem import Subproblem

_LARGE = 5e7  # entries, beside which the heap's freed memory counts
_MOST_ERROR = 1e-3
_ROOM_FOR_SAMPLES = 2e8  # bytes


def with_problem(squares: Squares, problem: Subproblem, place: Array) -> tuple[Squares, float]:
    """Add S and the weights, with variable i at place[i]. Return a bound on S's error too."""
    model, penalty, dtype = problem.model, problem.screened.penalty, squares.w.dtype
    variables, scale = np.empty_like(problem.variables), np.empty_like(problem.scale)
    variables[place], scale[place] = problem.variables, problem.scale
    s, error, is_single = squares.blank(), float(np.finfo(dtype).eps), len(problem.bounds) == 2
    if is_single:
        error += _correlate(problem, variables, squares.matrix(s))
    else:
        every = problem.model_on(Pairs(*_pairs_within(problem.bounds)), are_screened=False)
        _scatter(squares, every.pattern.rows, every.pattern.columns, every.s, s)
    rows, columns = place[model.pattern.rows], place[model.pattern.columns]
    if error > 2 * np.finfo(dtype).eps:  # nearly all edges are screened pairs, and must be exact
        _scatter(squares, rows, columns, model.s, s)
    if penalty.has_prior:
        weights = np.full(len(s), np.inf, dtype)
        _scatter(squares, rows, columns, model.weights, weights)
    elif is_single:
        weights = padded_weights(squares, penalty.block(variables, scale))
    else:
        weights = squares.blank()
        _scatter(squares, every.pattern.rows, every.pattern.columns, every.weights, weights)
    return squares._replace(s=s, weights=weights), error


def padded_weights(squares: Squares, block: Array) -> Array:
    """For a single component, from what `Penalty.block` gives."""
    weights = np.zeros((len(block), squares.strides[0]), squares.w.dtype)
    weights[:, : block.shape[1]] = block
    return weights.ravel()


def _correlate(problem: Subproblem, variables: Array, s: Array) -> float:
    covariance, n = problem.screened.covariance, len(variables)
    quick = estimates_of(covariance, variables, min(problem.room / 8, _ROOM_FOR_SAMPLES))
    if s.dtype == np.float64 or (quick and quick.error > _MOST_ERROR):
        quick = None

    def fill(tile: tuple[slice, slice]) -> None:
        if quick:
            s[tile] = quick.block(*(np.arange(side.start, side.stop) for side in tile))
        else:
            s[tile] = covariance.correlations_between(variables[tile[0]], variables[tile[1]])

    if s.size > _LARGE:
        release_freed_memory()
    pieces = [slice(*span) for span in spans(n, 256 * min(1 + n // 3000, 4))]
    tiles = [(rows, columns) for k, rows in enumerate(pieces) for columns in pieces[k:]]
    with blas_threads(1):
        list(thread_map(fill, tiles, 10 * s.size))
    list(thread_map(partial(_mirror_upper, s), spans(n, 1024), s.size))
    if s.size > _LARGE:
        release_freed_memory()
    return quick.error if quick else 0.0


def start_regressions(squares: Squares, x: Rows) -> Squares:
    """Those that X implies."""
    starts, columns, values = x
    sizes, counts = np.diff(squares.bounds), np.diff(starts) - 1
    firsts = np.repeat(np.repeat(squares.bounds[:-1], sizes), counts + 1)
    slopes = -values / np.repeat(values[starts[:-1]], counts + 1)
    given = Regressions(starts + 1, counts, (columns - firsts).astype(np.uint32), slopes)
    return squares._replace(regressions=with_room(given, squares.bounds))


def start_inverse(squares: Squares, model: Model, x: Array) -> None:
    """Set W to X's inverse, if X is positive definite."""
    if len(squares.pace) == 1 and by_sparse_factor(model.pattern, x, squares.matrix(squares.w)):
        return
    if inverse := DenseInverter(model.pattern, squares.bounds).invert(x, 0.0):
        _unpack(squares, inverse.blocks)


def make_feasible(squares: Squares) -> Array:
    """Between S and a definite W lies one that is feasible too. Return the shares of W kept."""
    n = int(squares.active.max())
    if len(rows := spans(n, 1 + 4_000_000 // (n + 1))) <= 1:
        shares = _feasible_shares(squares, (0, n))
        _blend(squares, shares, (0, n))
        return shares
    shares = np.minimum.reduce(list(thread_map(partial(_feasible_shares, squares), rows)))
    list(thread_map(partial(_blend, squares, shares), rows))
    return shares


@kernel
def _feasible_shares(squares: Squares, rows: tuple[int, int]) -> Array:
    shares = np.ones(len(squares.pace))
    for c in range(len(shares)):
        square = square_of(squares, c)
        for i in range(rows[0], min(rows[1], square.n)):
            factor, line = weights_of(square.weights, i)
            s, w, weights = square.s[i, :i], square.w[i], square.weights[line]
            shares[c] = _feasible_share(s, w, factor, weights, shares[c])
    return shares


@lean_kernel
def _feasible_share(s: Array, w: Array, factor: float, weights: Array, share: float) -> float:
    beyond, short = 0, s.dtype.type(share)
    for j in range(len(s)):
        beyond += abs(w[j] - s[j]) * short > factor * weights[j]
    for j in range(len(s) if beyond else 0):
        if abs(w[j] - s[j]) * share > factor * weights[j]:
            share = factor * weights[j] / abs(w[j] - s[j])
    return share


@kernel
def _blend(squares: Squares, shares: Array, rows: tuple[int, int]) -> None:
    for c in range(len(shares)):
        square = square_of(squares, c)
        share = square.w.dtype.type(shares[c])
        for i in range(rows[0], min(rows[1], square.n)):
            s, w = square.s[i], square.w[i]
            for j in range(square.n):
                w[j] = s[j] + share * (w[j] - s[j])
            w[i] = 1.0


@lean_kernel
def _mirror_upper(s: Array, rows: tuple[int, int]) -> None:
    for held in range(rows[0], rows[1], HELD):
        mirror(s, held, held, len(s))


@kernel
def _pairs_within(bounds: Array) -> tuple[Array, Array, Array]:
    total = count = 0
    for c in range(len(bounds) - 1):
        total += (bounds[c + 1] - bounds[c]) * (bounds[c + 1] - bounds[c] - 1) // 2
    rows, columns = np.empty(total, np.int32), np.empty(total, np.int32)
    for c in range(len(bounds) - 1):
        for i in range(bounds[c], bounds[c + 1]):
            for j in range(i + 1, bounds[c + 1]):
                rows[count], columns[count] = i, j
                count += 1
    return rows, columns, np.empty(total)


@kernel
def _scatter(squares: Squares, rows: Array, columns: Array, values: Array, flat: Array) -> None:
    lines = np.empty(squares.bounds[-1], np.int64)  # entry (i, j) lies at lines[i] + j
    for c, stride in enumerate(squares.strides):
        for i in range(squares.bounds[c + 1] - squares.bounds[c]):
            lines[squares.bounds[c] + i] = squares.offsets[c] + i * stride - squares.bounds[c]
    for k, value in enumerate(values):
        flat[lines[rows[k]] + columns[k]] = flat[lines[columns[k]] + rows[k]] = value


@kernel
def _unpack(squares: Squares, blocks: Array) -> None:
    count = 0
    for c in range(len(squares.pace)):
        square = square_of(squares, c)
        for i in range(square.n):
            for j in range(square.n):
                square.w[i, j] = blocks[count + j]
            count += square.n
