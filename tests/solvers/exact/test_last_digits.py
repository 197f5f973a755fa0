"""How the ascent gets its last digits: in fixed point, with leaps, and in little memory."""

import tracemalloc

import kinds
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import covariance, violation

import maxdet
from maxdet.fitting.fit import screen_for_exact
from maxdet.problem.building import build_problem
from maxdet.screening.options import Options
from maxdet.solvers.exact.ascent import extrapolation, storage, strategy
from maxdet.solvers.exact.strategy import Goal
from maxdet.solvers.fixed_point import FIXED, UNIT, values_of
from maxdet.solvers.pattern.components import split
from maxdet.solvers.pattern.subproblem import Subproblem
from maxdet.solvers.pattern.workspace import GOAL, DenseWorkspace


def subproblem(samples, alpha, room=np.inf, standardize=True):
    problem, _ = build_problem(samples, alpha, {"standardize": standardize})
    return split(screen_for_exact(problem, Options()), None, room)[0]


def residual_of(point, problem, samples, alpha):
    pattern = point.objective.pattern
    x = pattern.pairs(point.x).to_matrix(point.x[: pattern.n])
    return violation(x, covariance(samples[:, problem.variables], True), alpha)


@settings(max_examples=10, deadline=None, derandomize=True)
@given(st.integers(0, 999))
def test_fixed_point_keeps_every_value_in_the_same_memory(seed):
    rng = np.random.default_rng(seed)
    workspace = DenseWorkspace.of(np.array([0, 40]), np.float32)
    workspace.w[:] = rng.uniform(-1.9, 1.9, workspace.w.size) ** 5 / 1.9**4
    before = workspace.w.astype(float)
    fixed = workspace.in_fixed_point()
    assert np.shares_memory(fixed.w, workspace.w)
    assert np.abs(values_of(fixed.w) - before).max() <= UNIT / 2
    assert (fixed.in_double().w == values_of(fixed.w)).all()


@pytest.mark.parametrize("n", [200, 450])
@pytest.mark.parametrize(("tol", "kind"), [(1e-4, np.float32), (1e-7, FIXED), (1e-10, np.float64)])
def test_w_ends_in_the_smallest_type_that_the_tolerance_allows(n, tol, kind):
    samples = kinds.expression(np.random.default_rng(0), n)
    problem = subproblem(samples, 0.4)
    ascent = strategy.Ascent(problem, None, Goal(tol, 100))
    point, _ = ascent.estimate()
    assert ascent.workspace.w.dtype == kind
    assert residual_of(point, problem, samples, 0.4) <= 2 * tol


@pytest.mark.parametrize(("kind", "alpha"), [("expression", 0.7), ("word_counts", 0.4)])
def test_fast_sweeps_stop_sooner_and_still_pass_at_once(kind, alpha):
    problem = subproblem(getattr(kinds, kind)(np.random.default_rng(0), 600), alpha)
    ascent = strategy.Ascent(problem, None, Goal(1e-7, 100))
    strict = ascent.workspace.convergence[0, GOAL]
    assert ascent.iterate().kkt <= 1e-7
    assert ascent.workspace.convergence[0, GOAL] > 1.5 * strict


def test_the_default_tolerance_is_met_in_the_memory_that_was_budgeted(monkeypatch):
    monkeypatch.setattr(storage, "_WORTH_FREEING", 0)
    samples = kinds.expression(np.random.default_rng(0), 2600, 40)
    strategy.CoordinateAscent().run(subproblem(samples, 0.8), None, Goal(1e-7, 100))  # compiles
    problem = subproblem(samples, 0.55)
    tracemalloc.start()
    outcome = strategy.CoordinateAscent().run(problem, None, Goal(1e-7, 100))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert outcome.iterate.kkt <= 1e-7
    assert 8 * problem.n**2 < peak <= storage.needed_bytes(problem) < 14 * problem.n**2


def test_a_fit_is_certified_even_if_w_had_to_make_way_for_the_factor(monkeypatch):
    monkeypatch.setattr(strategy, "_WORTH_A_SPARSE_FACTOR", 0)
    restart = strategy.convergence.restart

    def too_loosely(progress, sizes, shares, tol):
        restart(progress, sizes, shares, 300 * tol)

    monkeypatch.setattr(strategy.convergence, "restart", too_loosely)
    monkeypatch.setattr(Subproblem, "has_room_for", lambda _, needed: needed < 4e5)
    samples = kinds.expression(np.random.default_rng(0), 160)
    result = maxdet.graphical_lasso(samples, 0.1, standardize=True, path="dense")
    assert result.trace["stage"].tolist() == ["ascent", "chordal Newton-CG"]
    assert violation(result.precision, covariance(samples, True), 0.1) <= result.kkt <= 1e-7


def test_a_few_rows_extend_to_the_whole_matrix_only_if_its_rank_is_low():
    rng = np.random.default_rng(0)
    directions = rng.standard_normal((500, 5))
    whole = directions * [3, -2, 1, 0.5, -0.2] @ directions.T
    rows = extrapolation._telling_rows(np.square(whole).sum(axis=1))
    left, right = extrapolation._extended(whole[rows].astype(np.float32), rows)
    assert np.abs(left @ right - whole).max() < 1e-4 * np.abs(whole).max()
    assert not extrapolation._extended(rng.standard_normal((len(rows), 500), np.float32), rows)
    assert not extrapolation._extended(np.zeros((len(rows), 500), np.float32), rows)


def test_leaps_save_sweeps(monkeypatch):
    samples = kinds.images(np.random.default_rng(0), 484)
    fit = maxdet.graphical_lasso(samples, 0.4, standardize=True, path="dense")
    assert violation(fit.precision, covariance(samples, True), 0.4) <= fit.kkt <= 1e-7
    monkeypatch.setattr(strategy, "LEAST_VARIABLES", 1000)
    plain = maxdet.graphical_lasso(samples, 0.4, standardize=True, path="dense")
    assert fit.trace["steps"].sum() < 0.8 * plain.trace["steps"].sum()
