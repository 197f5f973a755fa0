"""One screening serves a whole grid, under any penalty."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import maxdet
from maxdet.fitting import grid
from maxdet.fitting.path import solve_path
from maxdet.problem.building import build_problem
from maxdet.screening.options import Options
from maxdet.solvers.settings import Settings

N = 14


def weighted_case(seed):
    """Samples, weights over two orders of magnitude of which two are zero, and a prior."""
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(50, N)) * rng.uniform(0.5, 2, N)
    X[:, 1:] += 0.6 * X[:, :-1]
    weights = np.exp(rng.uniform(-1.2, 1.2, (N, N)))
    weights[0, 1] = weights[3, 9] = 0.0
    prior = rng.random((N, N)) < 0.4
    return X, weights * weights.T, prior | prior.T


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.integers(0, 1000), st.booleans(), st.booleans())
def test_a_path_under_relative_weights_is_that_of_single_fits(seed, has_prior, on_diagonal):
    X, weights, prior = weighted_case(seed)
    options = {"prior": prior if has_prior else None, "penalize_diagonal": on_diagonal}
    problem = build_problem(X, weights, options).problem
    screened, top = grid.survey(problem, Options())
    is_counted = np.triu(weights > 0, 1) & (prior if has_prior else True)
    assert top == pytest.approx(
        np.max(np.abs(np.cov(X.T, bias=True))[is_counted] / weights[is_counted])
    )
    for point in solve_path(problem, [top / 2, top / 10, top / 50], Settings(), screened):
        alone = maxdet.graphical_lasso(X, point.alpha * weights, **options)
        assert point.result.objective == pytest.approx(alone.objective, abs=1e-8)
        np.testing.assert_allclose(point.result.alpha, alone.alpha)


def test_a_screening_at_a_higher_level_keeps_its_promise_about_the_rest(monkeypatch):
    monkeypatch.setattr(grid, "_GRID_PAIRS", 30)
    monkeypatch.setattr(grid, "_GRID_PAIRS_PER_VARIABLE", 0)
    X, weights, _ = weighted_case(0)
    sizes = np.triu(np.abs(np.cov(X.T, bias=True)), 1)
    screened, top = grid.survey(build_problem(X, weights, {}).problem, Options())
    least = screened.penalty.level
    assert np.count_nonzero(sizes > (1 + 1e-9) * least * weights) == 30 + 2  # and the unpenalised
    for level in np.geomspace(least, top, 6):
        moved = screened.at(level)
        is_kept = moved.pairs.to_graph(N).toarray()
        np.testing.assert_array_equal(np.triu(is_kept), sizes > moved.rest * level * weights)
        assert 0.9 < moved.rest < 1
