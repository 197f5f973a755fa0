"""The maximum-likelihood estimate on given edges, against dense algebra."""

import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

import maxdet
from maxdet.fitting import maximum_likelihood
from maxdet.fitting.maximum_likelihood import fit_on_edges
from maxdet.problem.building import build_problem
from maxdet.problem.pairs import Pairs


def covariance_of(X, **options):
    return build_problem(X, 0.1, options).problem.covariance


def random_graph(n, degree, rng):
    ends = rng.integers(n, size=(2, n * degree // 2))
    graph = sparse.coo_array((np.ones(ends.shape[1]), ends), shape=(n, n))
    return sparse.csr_array(graph + graph.T)


def coupled_samples(graph, count, strength, rng):
    noise = rng.normal(size=(graph.shape[0], count))
    return (noise + strength * (graph @ noise)).T


@pytest.fixture
def no_solver(monkeypatch):
    monkeypatch.setattr(maximum_likelihood, "exact_result", lambda *_: pytest.fail("It solved."))


@settings(max_examples=20, deadline=None, derandomize=True)
@given(st.integers(2, 40), st.integers(0, 6), st.integers(0, 1000))
def test_the_inverse_has_the_covariance_on_the_edges(n, degree, seed):
    rng = np.random.default_rng(seed)
    graph = random_graph(n, degree, rng)
    X = coupled_samples(graph, 25, 0.2, rng) * rng.uniform(0.1, 10, n)
    result = fit_on_edges(covariance_of(X, penalize_diagonal=True), graph)
    precision, C = result.precision.toarray(), np.cov(X.T, bias=True)
    is_given = (graph.toarray() != 0) | np.eye(n, dtype=bool)
    errors = (np.linalg.inv(precision) - C) / np.sqrt(np.outer(C.diagonal(), C.diagonal()))
    assert np.abs(errors[is_given]).max() <= result.kkt + 1e-12 <= 1.1e-7
    assert not precision[~is_given].any()
    assert result.objective == pytest.approx(
        np.vdot(C, precision) - np.linalg.slogdet(precision)[1]
    )
    assert (result.alpha, result.converged, result.n_samples) == (0, True, 25)


def test_it_is_the_completion_and_records_the_adjustments():
    rng = np.random.default_rng(0)
    graph = random_graph(30, 4, rng)
    X = pd.DataFrame(coupled_samples(graph, 60, 0.3, rng)).add_prefix("v")
    pairs = Pairs.of(graph)
    shuffled = pairs.take(rng.permutation(pairs.size))
    result = fit_on_edges(covariance_of(X, standardize=True, n_factors=2), shuffled)
    is_given = graph.toarray() + np.eye(30) > 0
    partial = np.where(is_given, maxdet.correlation_matrix(X, n_factors=2), 0)
    expected = maxdet.complete(partial).precision.toarray()
    np.testing.assert_allclose(result.precision.toarray(), expected, atol=1e-5)
    assert (result.n_factors, result.names) == (2, list(X.columns))


def test_a_clique_beyond_the_degrees_of_freedom_has_none(no_solver):
    X = np.random.default_rng(0).normal(size=(8, 20))
    graph = np.eye(20, k=1)
    graph[4:11, 4:11] = 1
    with pytest.raises(maxdet.InfeasibleError, match=r"7 variables .* 6 degrees") as raised:
        fit_on_edges(covariance_of(X, n_factors=1), sparse.csr_array(graph))
    assert raised.value.clique.tolist() == list(range(4, 11))


def test_a_clique_within_the_degrees_of_freedom_has_the_inverse():
    X = np.random.default_rng(0).normal(size=(8, 7))
    result = fit_on_edges(covariance_of(X), sparse.csr_array(np.ones((7, 7))))
    np.testing.assert_allclose(result.covariance, np.cov(X.T, bias=True), atol=1e-6)


def test_linked_copies_are_named(no_solver):
    X = pd.DataFrame(np.random.default_rng(0).normal(size=(30, 3)), columns=["a", "b", "c"])
    with pytest.raises(maxdet.InfeasibleError, match=r"'c' and 'd' .* is -1"):
        fit_on_edges(covariance_of(X.assign(d=-2 * X.c)), sparse.eye_array(4, k=1))


def test_far_too_many_edges_for_the_samples_are_not_tried(no_solver):
    rng = np.random.default_rng(0)
    with pytest.raises(maxdet.InfeasibleError, match=r"unlikely to exist.* 9 degrees of freedom"):
        fit_on_edges(covariance_of(rng.normal(size=(10, 200))), random_graph(200, 30, rng))


def test_a_cycle_without_a_completion_is_refuted():
    C = np.eye(4) + 0.9 * (np.eye(4, k=1) + np.eye(4, k=-1))
    C[0, 3] = C[3, 0] = -0.9
    with pytest.raises(maxdet.InfeasibleError, match="no maximum-likelihood estimate") as raised:
        fit_on_edges(covariance_of(C, precomputed=True), sparse.csr_array(C))
    ray = raised.value.ray.toarray()
    assert np.linalg.eigvalsh(ray)[0] >= 0
    assert np.vdot(ray, C) <= 1e-9


def test_a_large_and_strongly_coupled_graph_is_refused_at_once(no_solver):
    rng = np.random.default_rng(0)
    graph = random_graph(20_000, 6, rng)
    covariance = covariance_of(coupled_samples(graph, 40, 0.3, rng))
    with pytest.raises(maxdet.TooLargeError, match="budget of work"):
        fit_on_edges(covariance, graph)


def test_effort_scales_the_budget():
    rng = np.random.default_rng(0)
    graph = random_graph(50, 4, rng)
    covariance = covariance_of(coupled_samples(graph, 40, 0.3, rng))
    with pytest.raises(maxdet.TooLargeError, match="budget of work"):
        fit_on_edges(covariance, graph, effort=1e-6)
    assert fit_on_edges(covariance, graph, effort=math.inf).converged


@pytest.mark.slow
def test_a_long_band_is_within_the_budget():
    n = 30_000
    band = sparse.csr_array(sum(sparse.eye_array(n, k=k) for k in (-2, -1, 1, 2)))
    X = coupled_samples(band, 40, 0.3, np.random.default_rng(0))
    result = fit_on_edges(covariance_of(X), band)
    assert (result.converged, result.n_edges) == (True, 2 * n - 3)


def test_a_doubtful_search_is_given_up_early(monkeypatch):
    monkeypatch.setattr(maximum_likelihood, "_DOUBTFUL_STEPS", 3)
    rng = np.random.default_rng(0)
    with pytest.raises(maxdet.InfeasibleError, match="with so few samples there may be none"):
        fit_on_edges(covariance_of(rng.normal(size=(4, 40))), random_graph(40, 12, rng))


def test_a_solve_that_spends_its_budget_is_stopped(monkeypatch):
    monkeypatch.setattr(maximum_likelihood, "_affordable_steps", lambda *_: 1)
    rng = np.random.default_rng(0)
    X = rng.normal(size=(40, 60)) + 3 * rng.normal(size=(40, 1))
    with pytest.raises(maxdet.TooLargeError, match="budget of work"):
        fit_on_edges(covariance_of(X), random_graph(60, 6, rng))


def test_an_estimate_that_grows_along_a_dependence_is_given_up_early(monkeypatch):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(2000, 20)) + rng.normal(size=(2000, 2)) @ rng.normal(size=(2, 20))
    covariance = covariance_of(X, n_factors=2, standardize=True)
    all_but_one = np.triu(np.ones((20, 20)), 1)
    all_but_one[0, 1] = 0
    steps, solve = [], maximum_likelihood.exact_result
    monkeypatch.setattr(
        maximum_likelihood,
        "exact_result",
        lambda *given: steps.append(given[1].max_iter) or solve(*given),
    )
    with pytest.raises(maxdet.InfeasibleError, match="linearly dependent"):
        fit_on_edges(covariance, Pairs.of(all_but_one))
    assert sum(steps) <= 24


def test_strong_coupling_is_not_taken_for_a_dependence(monkeypatch):
    monkeypatch.setattr(maximum_likelihood, "_PROBING_STEPS", 1)
    X = np.random.default_rng(0).normal(size=(2000, 12)) * np.r_[20, np.ones(11)]
    covariance = covariance_of(X.cumsum(axis=1), standardize=True)
    ring = np.eye(12, k=1) + np.eye(12, k=11) + np.eye(12, k=5)
    result = fit_on_edges(covariance, Pairs.of(ring))
    assert result.n_iter > 2 and result.precision.max() > 100
    error = result.covariance - covariance.correlations(np.arange(12))
    assert np.abs(error[(ring + np.eye(12)) > 0]).max() < 1e-6
