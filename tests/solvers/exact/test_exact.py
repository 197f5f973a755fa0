import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from oracles import (
    covariance,
    cycle,
    objective,
    public_data,
    random_graph,
    random_precision,
    random_samples,
    seeds,
    violation,
)
from scipy import sparse

import maxdet
from maxdet.fitting import fit
from maxdet.problem.pairs import Pairs
from maxdet.problem.problem import Problem
from maxdet.problem.samples import Samples
from maxdet.screening.options import Options
from maxdet.solvers.exact import driver
from maxdet.solvers.inverses import push
from maxdet.solvers.inverses.factoring import by_sparse_factor
from maxdet.solvers.pattern.pattern import Pattern
from maxdet.solvers.settings import Settings

PATHS = ["dense", "chordal", "push"]


def check_optimal(result, c, alpha, prior=None):
    assert result.converged and result.precision.data.all()
    assert violation(result.precision, c, alpha, prior) <= result.kkt <= 1e-7
    assert result.objective == pytest.approx(
        objective(result.precision, c, alpha), rel=1e-9, abs=1e-7
    )


@pytest.mark.parametrize("path", PATHS)
@given(seeds, st.integers(2, 70), st.floats(0.12, 0.4), st.booleans(), st.booleans())
def test_every_path_is_certified(path, seed, n, alpha, restricted, weighted):
    samples, rng = random_samples(seed, 200, n), np.random.default_rng(seed)
    prior = random_graph(rng, n, n / 2) if restricted else None
    if weighted:
        alpha = alpha * (1 + random_graph(rng, n, n / 2))
    result = maxdet.graphical_lasso(samples, alpha, prior=prior, standardize=True, path=path)
    check_optimal(result, covariance(samples, True), alpha, prior)
    assert set(result.paths) <= {path}


@pytest.mark.parametrize("path", PATHS)
@given(seeds, st.sampled_from(["perturbed", "edge removed", "unfinished"]))
def test_the_certificate_rejects_a_wrong_answer(path, seed, fault):
    samples = random_samples(seed, 300, 40)
    x = maxdet.graphical_lasso(samples, 0.11 if fault == "unfinished" else 0.1).precision.toarray()
    i, j = np.unravel_index(np.abs(np.triu(x, 1)).argmax(), x.shape)
    assume(x[i, j] and i != j)
    x[i, j] = x[j, i] = x[i, j] * {"perturbed": 1.001, "edge removed": 0, "unfinished": 1}[fault]
    bound = maxdet.optimality_residual(x, samples, 0.1, path=path)
    assert 1e-6 < violation(x, covariance(samples), 0.1) <= bound < np.inf


def test_the_certificate_rejects_what_is_not_allowed():
    c = cycle(4, 0.3)
    assert maxdet.optimality_residual(cycle(4, -0.7), c, 0.1, precomputed=True) == np.inf
    assert maxdet.optimality_residual(0.1 + np.eye(4), c, 0.1, prior=c, precomputed=True) == np.inf


@pytest.mark.parametrize("path", PATHS)
def test_edges_that_thresholding_misses_are_found(path):
    c = np.eye(3) + 0.5 * (np.eye(3, k=1) + np.eye(3, k=-1))
    result = maxdet.graphical_lasso(c, 0.1, precomputed=True, path=path)
    check_optimal(result, c, 0.1)
    assert c[0, 2] == 0 and result.precision[0, 2] > 0


@given(seeds, st.integers(3, 30), st.integers(2, 40), st.floats(-3, -0.3))
def test_few_samples_small_alpha_duplicates_and_bad_scales(seed, count, n, exponent):
    samples = random_samples(seed, count, n) * 10.0 ** (np.arange(n) % 3 / 2 - 0.5)
    samples[:, -1] = samples[:, 0]
    alpha = 10**exponent * samples.var(axis=0).max()
    check_optimal(maxdet.graphical_lasso(samples, alpha), covariance(samples), alpha)


@pytest.mark.parametrize("choice", [{"alpha": 0.07}, {"n_edges": 2500}])
@pytest.mark.slow
def test_a_large_problem_from_samples(choice):
    samples = random_samples(0, 1500, 1400)
    result = maxdet.graphical_lasso(samples, **choice)
    check_optimal(result, covariance(samples), result.alpha)
    with maxdet.use_threads(1):
        again = maxdet.graphical_lasso(samples, **choice)
    assert abs(again.precision - result.precision).max() < 1e-6


@pytest.mark.parametrize("tol", [1e-6, 1e-10])
def test_a_dense_start_in_single_precision(tol):
    samples = random_samples(0, 80, 400) + np.random.default_rng(0).standard_normal((80, 1))
    result = maxdet.graphical_lasso(samples, 0.4, standardize=True, tol=tol, path="dense")
    assert violation(result.precision, covariance(samples, True), 0.4) <= result.kkt <= tol


@pytest.mark.parametrize("seed", range(3))
def test_the_whole_inverse_from_a_sparse_factor(seed):
    rng = np.random.default_rng(seed)
    x = random_precision(rng, random_graph(rng, 600, 3))
    pairs = Pairs.of(x)
    pattern, values = Pattern.of(600, pairs), np.append(x.diagonal(), pairs.values)
    w = np.empty((pattern.n, pattern.n))
    logdet = by_sparse_factor(pattern, values, w).logdet
    assert_allclose(w.reshape(x.shape), np.linalg.inv(x), atol=1e-13)
    assert logdet == pytest.approx(np.linalg.slogdet(x)[1])
    values[-1] = 1e3
    assert by_sparse_factor(pattern, values, w) is None


def test_a_path_that_gives_up_hands_over(monkeypatch):
    samples = random_samples(0, 300, 60)
    monkeypatch.setattr(driver.Driver, "opening", lambda _: "push Newton-CG")
    monkeypatch.setattr(push, "_MOST_WORK", 3)
    result = maxdet.graphical_lasso(samples, 0.05)
    check_optimal(result, covariance(samples), 0.05)
    assert result.trace["stage"].tolist() == ["push Newton-CG", "ascent"]
    assert list(result.paths) == ["dense"]


@pytest.mark.parametrize("row", range(8))
def test_the_optima_that_quic_found(shared, row):
    expected = pd.read_csv(shared / "data" / "expected.csv").iloc[row]
    samples = public_data(shared, expected["data"], expected["transform"]).to_numpy()
    result = maxdet.graphical_lasso(samples, expected["alpha"], standardize=True)
    check_optimal(result, covariance(samples, True), expected["alpha"])
    assert result.objective == pytest.approx(expected["objective"], rel=1e-8)


def test_entries_that_are_all_but_zero_do_not_block_newton():
    samples = random_samples(0, 200, 60) + np.random.default_rng(0).standard_normal((200, 1))
    optimum = maxdet.graphical_lasso(samples, 0.2).precision.toarray()
    start = sparse.csr_array(np.where(optimum == 0, 1e-17, optimum))
    screened = fit.screen_for_exact(Problem.of(Samples.of(samples, False, False), 0.2), Options())
    result, _ = fit.exact_result(screened, Settings(1e-7, 3, inversion="chordal"), start)
    check_optimal(result, covariance(samples), 0.2)


def test_two_variables():
    result = maxdet.graphical_lasso([[6, 2], [2, 1]], 0.1, precomputed=True)
    assert_allclose(result.precision.toarray(), np.linalg.inv([[6, 1.9], [1.9, 1]]))


def test_a_negligible_alpha_is_named(shared):
    samples = public_data(shared, "colon").to_numpy()[:, :60]
    with pytest.warns(UserWarning) as caught:
        result = maxdet.graphical_lasso(samples, 0.1)
    assert any("scale" in str(w.message) and "standardize" in str(w.message) for w in caught)
    assert violation(result.precision, covariance(samples), 0.1) <= result.kkt
    assert result.converged == (result.kkt <= 1e-7)


@pytest.mark.parametrize("factor", [1e-10, 1e10])
def test_scaling_covariance_and_alpha_scales_the_precision(factor):
    c = covariance(random_samples(0, 100, 30))
    plain, scaled = (maxdet.graphical_lasso(f * c, f * 0.05, precomputed=True) for f in (1, factor))
    assert scaled.n_edges == plain.n_edges > 20
    assert_allclose(scaled.precision.toarray() * factor, plain.precision.toarray(), atol=1e-6)


def test_alpha_zero():
    samples = random_samples(0, 50, 10)
    result = maxdet.graphical_lasso(samples, 0)
    assert_allclose(result.precision.toarray(), np.linalg.inv(covariance(samples)), atol=1e-8)
    for count in (5, 10):
        with pytest.raises(maxdet.InfeasibleError, match="no optimum"):
            maxdet.graphical_lasso(samples[:count], 0)


@pytest.mark.parametrize("method", ["exact", "mdmc"])
def test_an_indefinite_covariance_needs_a_larger_alpha(method):
    c = np.array([[1, 0.9, 0.9], [0.9, 1, -0.9], [0.9, -0.9, 1]])
    with pytest.raises(maxdet.InfeasibleError, match="Raise alpha"):
        maxdet.graphical_lasso(c, 0.01, precomputed=True, method=method)
    check_optimal(maxdet.graphical_lasso(c, 0.45, precomputed=True), c, 0.45)


def test_a_cycle_as_prior_and_an_integer_alpha():
    samples = 3 * random_samples(0, 100, 4, degree=4) @ (0.5 + np.eye(4))
    for alpha in (0, 1):
        result = maxdet.graphical_lasso(samples, alpha, prior=cycle(4, 1))
        check_optimal(result, covariance(samples), alpha, cycle(4, 1))
        assert result.n_edges == 4


@pytest.mark.parametrize("method", ["exact", "mdmc"])
@pytest.mark.slow
def test_a_star_with_its_hub_first(method):
    n, leaves = 100_000, np.arange(1, 100_000)
    spokes = sparse.coo_array((np.full(n - 1, 0.3), (0 * leaves, leaves)), (n, n))
    c = spokes + spokes.T + sparse.eye_array(n)
    result = maxdet.graphical_lasso(c, 0.1, precomputed=True, method=method)
    assert result.converged and result.n_edges == n - 1
    assert result.precision[0, 5] == pytest.approx(-0.2 / (1 - 0.2**2))


def test_stopping_early_warns_and_tells_the_truth():
    samples = random_samples(0, 100, 40)
    with pytest.warns(maxdet.ConvergenceWarning, match="max_iter=1"):
        result = maxdet.graphical_lasso(samples, 0.03, max_iter=1, path="chordal")
    assert not result.converged
    assert 1e-7 < violation(result.precision, covariance(samples), 0.03) <= result.kkt


def test_the_same_call_twice():
    first, second = (maxdet.graphical_lasso(random_samples(0, 60, 200), 0.1) for _ in range(2))
    assert (first.precision != second.precision).nnz == 0 and first.kkt == second.kkt


@pytest.mark.parametrize(
    ("c", "settings", "message"),
    [
        ([[96, 12], [12, -61]], {}, "variable 1 a negative variance"),
        ([[1, 0.5], [0.5001, 1]], {}, r"not symmetric: entry \(0, 1\)"),
        (np.ones((2, 3)), {}, "square"),
        (np.eye(2), {"alpha": -1}, "non-negative"),
        (np.eye(2), {"alpha": None}, "alpha or n_edges"),
        (np.eye(2), {"alpha": np.ones((3, 3))}, "2 variables"),
        (np.eye(2), {"prior": np.eye(3)}, "2 variables"),
        (np.eye(2), {"method": "quic"}, "method must be"),
        (np.eye(2), {"tol": 0}, "tol must be"),
    ],
)
def test_bad_input_is_named(c, settings, message):
    with pytest.raises(maxdet.InputError, match=message):
        maxdet.graphical_lasso(c, precomputed=True, **{"alpha": 0.1} | settings)


def test_asymmetry_by_rounding_is_accepted():
    c = [[1, 0.5], [np.nextafter(0.5, 1), 1]]
    assert maxdet.graphical_lasso(c, 0.1, precomputed=True).n_edges == 1


def test_a_symmetric_table_is_fitted_as_samples_with_a_warning():
    with pytest.warns(UserWarning, match="precomputed"):
        result = maxdet.graphical_lasso(table := cycle(5, 0.4), 0.01)
    check_optimal(result, covariance(table), 0.01)


@pytest.mark.parametrize("cause", [KeyboardInterrupt, ValueError])
def test_ctrl_c_inside_a_kernel_is_not_reported_as_a_fault(monkeypatch, cause):
    def returning(*_):
        raise SystemError("returned a result with an exception set") from cause()

    monkeypatch.setattr(driver.Driver, "solve", returning)
    with pytest.raises(cause if cause is KeyboardInterrupt else SystemError):
        maxdet.graphical_lasso(random_samples(0, 100, 10), 0.05)
