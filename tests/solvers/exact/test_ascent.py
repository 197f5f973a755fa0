"""The coordinate ascent, its proof about the pairs that it leaves out, and its walk over alphas."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import maxdet
from maxdet.fitting.fit import screen_for_exact
from maxdet.fitting.rough import RoughPath
from maxdet.problem.observations import Observations
from maxdet.problem.pairs import Pairs
from maxdet.problem.precomputed import Precomputed
from maxdet.problem.problem import Problem
from maxdet.runtime.errors import InfeasibleError
from maxdet.screening.options import Options
from maxdet.solvers.exact.ascent.strategy import Ascent
from maxdet.solvers.exact.strategy import Goal
from maxdet.solvers.inverses.dense import logdet_of
from maxdet.solvers.pattern.components import split
from maxdet.solvers.pattern.workspace import GOAL
from maxdet.solvers.settings import Settings


def factor_data(seed, n, samples=80):
    rng = np.random.default_rng(seed)
    loadings = rng.standard_normal((4, n)) * (rng.random((4, n)) < 0.4)
    return rng.standard_normal((samples, 4)) @ loadings + rng.standard_normal((samples, n))


@settings(max_examples=25, deadline=None, derandomize=True)
@given(
    st.integers(0, 999), st.sampled_from([30, 90, 230, 450]), st.sampled_from([1e-2, 1e-3, 1e-6])
)
def test_no_pair_that_the_residual_clears_violates(seed, n, goal):
    data, alpha = factor_data(seed, n), 0.45
    problem = Problem.of(Observations.of(data, standardize=True).covariance(), alpha)
    for part in split(screen_for_exact(problem, Options()), None, np.inf):
        ascent = Ascent(part, None, Goal(1e-6, 100))
        ascent.workspace.convergence[:, GOAL] = goal
        (objective, values), is_complete = ascent.estimate()
        assert is_complete or goal > 1e-6
        x = objective.pattern.pairs(values).to_matrix(values[: objective.pattern.n]).toarray()
        excess = np.abs(np.corrcoef(data[:, part.variables].T) - np.linalg.inv(x)) - alpha
        excess[objective.pattern.rows, objective.pattern.columns] = 0.0
        assert not is_complete or np.triu(excess).max() <= 0


def test_an_edge_that_the_ascent_lacks_is_never_cleared():
    data, alpha = factor_data(0, 200), 0.45
    problem = Problem.of(Observations.of(data, standardize=True).covariance(), alpha)
    part = split(screen_for_exact(problem, Options()), None, np.inf)[0]
    ascent = Ascent(part, None, Goal(1e-6, 100))
    before, _ = ascent.estimate()
    edges = before.objective.pattern.pairs(before.x)
    weakest = edges.take([np.where(edges.values != 0, np.abs(edges.values), np.inf).argmin()])
    starts, counts, members, slopes = ascent.workspace.regressions
    own = slice(starts[weakest.rows[0]], starts[weakest.rows[0]] + counts[weakest.rows[0]])
    slopes[own][members[own] == weakest.columns[0]] = 0.0
    after, is_complete = ascent.estimate()
    assert np.count_nonzero(after.x) == np.count_nonzero(before.x) - 1
    assert is_complete
    assert not after.objective.pattern.lacks(weakest).any()


def test_a_hub_outgrows_its_first_room():
    rng = np.random.default_rng(0)
    hub = rng.standard_normal((2000, 1))
    data = np.hstack([hub, hub + rng.standard_normal((2000, 600))])
    result = maxdet.graphical_lasso(data, 0.45, standardize=True, path="dense")
    x = result.precision.toarray()
    assert np.count_nonzero(x[0]) > 590
    slope = np.corrcoef(data.T) - np.linalg.inv(x)
    np.fill_diagonal(x, 0.0)
    assert np.abs(slope + 0.45 * np.sign(x))[x != 0].max() <= result.kkt <= 1e-6


@pytest.mark.parametrize("n", [20, 170])
@pytest.mark.parametrize("is_weighted", [False, True])
@pytest.mark.parametrize("on_diagonal", [False, True])
def test_the_walk_agrees_with_certified_fits(n, is_weighted, on_diagonal):
    data = factor_data(1, n) * np.linspace(0.7, 1.4, n)
    weights = np.random.default_rng(2).uniform(0.4, 0.7, (n, n))
    weights = weights + weights.T if is_weighted else 1.0
    problem = Problem.of(Observations.of(data).covariance(), weights, None, None, on_diagonal)
    path = RoughPath(problem, Settings(tol=1e-5), 0.4)
    for alpha in (100.0, 2.0, 1.0, 0.4, 1.5):
        rough = path.at(alpha)
        exact = maxdet.graphical_lasso(data, alpha * weights, penalize_diagonal=on_diagonal)
        assert path.walk is not None
        assert_allclose(rough.precision.toarray(), exact.precision.toarray(), atol=1e-4)
        assert rough.logdet == pytest.approx(exact.logdet, abs=1e-3)


def test_the_walk_hands_a_problem_without_an_optimum_to_the_solver():
    matrix = np.array([[1, 0.9, 0.9], [0.9, 1, -0.9], [0.9, -0.9, 1]])
    path = RoughPath(Problem.of(Precomputed.of(matrix, False), 1.0), Settings(tol=1e-4))
    assert path.at(0.8).n_edges == 3
    with pytest.raises(InfeasibleError, match="Raise alpha"):
        path.at(0.01)


@pytest.mark.parametrize("n", [7, 700])
def test_the_log_determinant_of_an_estimate(n):
    nodes = np.arange(n, dtype=np.int32)
    chain = Pairs(nodes[:-1], nodes[1:], np.full(n - 1, -0.4))
    expected = np.linalg.slogdet(chain.to_matrix(np.ones(n)).toarray())[1]
    assert logdet_of(np.ones(n), chain) == pytest.approx(expected)
    assert np.isnan(logdet_of(np.full(n, 0.5), chain))
