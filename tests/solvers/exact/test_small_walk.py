"""The walk for few variables, against certified fits."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import maxdet
from maxdet.fitting.rough import SmallPath
from maxdet.problem.building import build_problem
from maxdet.solvers.settings import Settings


def path_of(X, tol, **options):
    return SmallPath(build_problem(X, 0.0, options).problem, Settings(tol))


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.integers(0, 1000), st.integers(2, 19), st.sampled_from([12, 200]), st.booleans())
def test_losses_and_estimates_are_those_of_certified_fits(seed, n, n_samples, standardize):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(n_samples, n))
    X = (X + 0.5 * np.roll(X, 1, axis=1)) * rng.uniform(0.7, 1.5, n)
    C = np.corrcoef(X.T) if standardize else np.cov(X.T, bias=True)
    alphas = np.geomspace(1.0, 0.15, 16).tolist()
    path = path_of(X, 1e-9, standardize=standardize)
    losses, counts = path.losses(alphas)
    for k in (15, 7, 0):
        result = maxdet.graphical_lasso(X, alphas[k], standardize=standardize, tol=1e-9)
        x = result.precision.toarray()
        assert losses[k] == pytest.approx(np.sum(C * x) - np.linalg.slogdet(x)[1], abs=1e-6)
        assert counts[k] == result.n_edges
        np.testing.assert_allclose(path.at(alphas[k]).precision.toarray(), x, atol=1e-6)
    assert path.small


def test_an_ill_conditioned_problem_is_handed_on():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(100, 30)) + 10 * rng.normal(size=(100, 1))
    path = path_of(X, 1e-8, standardize=True)
    assert path.losses([0.01]) is None
    expected = maxdet.graphical_lasso(X, 0.01, standardize=True).precision.toarray()
    np.testing.assert_allclose(path.at(0.01).precision.toarray(), expected, atol=1e-3)


def test_a_matrix_without_an_optimum_gets_no_estimate():
    indefinite = np.array([[1, 0.9, -0.9], [0.9, 1, 0.9], [-0.9, 0.9, 1]])
    assert path_of(indefinite, 1e-4, precomputed=True).losses([0.8, 0.05]) is None
    with pytest.raises(maxdet.InfeasibleError):
        path_of(indefinite, 1e-4, precomputed=True).at(0.05)
