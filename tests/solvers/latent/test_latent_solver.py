"""The latent solver and its certificate, against dense algebra, GGLasso and known optima."""

import tracemalloc
import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from latent_oracles import latent_objective, latent_violation, whole_precision, with_factors
from oracles import covariance, public_data, random_graph, seeds

import maxdet
from maxdet.solvers.latent import correlation, eigenpairs, outside

fit = maxdet.latent_graphical_lasso
pytestmark = pytest.mark.filterwarnings("ignore:.*carr.* of the .*strongest edges")


@st.composite
def problems(draw):
    """Samples, their covariance, and arguments."""
    rng = np.random.default_rng(seed := draw(seeds))
    n, count = draw(st.integers(2, 45)), draw(st.sampled_from([6, 20, 200]))
    table = with_factors(seed, count, n, draw(st.integers(0, 3)), draw(st.sampled_from([0.5, 2])))
    table *= rng.uniform(0.5, 2, n)
    c = covariance(table, standardize := draw(st.booleans()))
    typical = np.median(c.diagonal())
    alpha = typical * draw(st.floats(0.05, 0.6))
    if draw(st.booleans()):
        relative = rng.uniform(0.4, 1, (n, n))
        alpha = alpha * (relative + relative.T)
    arguments = {
        "alpha": alpha,
        "mu": typical * draw(st.floats(0.1, 5)),
        "standardize": standardize,
        "penalize_diagonal": draw(st.booleans()),
        "prior": random_graph(rng, n, 6) if draw(st.booleans()) else None,
        "path": draw(st.sampled_from(["auto", "push"])),
    }
    return table, c, arguments


@given(problems())
def test_the_optimum_is_certified(problem):
    table, c, arguments = problem
    result = fit(table, **arguments)
    assert result.converged
    assert latent_violation(result, c, arguments["prior"]) <= result.kkt <= 1e-7
    assert result.objective == pytest.approx(latent_objective(result, c), abs=1e-6)
    assert result.logdet == pytest.approx(np.linalg.slogdet(whole_precision(result))[1], abs=1e-6)


@given(problems(), st.sampled_from([{"max_iter": 0}, {"max_iter": 1}, {"tol": 0.03}]))
def test_kkt_is_a_bound_far_from_the_optimum_too(problem, early):
    table, c, arguments = problem
    with warnings.catch_warnings(record=True, action="always") as said:
        result = fit(table, **arguments, **early)
    assert latent_violation(result, c, arguments["prior"]) <= result.kkt
    assert result.converged == (result.kkt <= early.get("tol", 1e-7))
    assert result.converged != any(w.category is maxdet.ConvergenceWarning for w in said)


@pytest.mark.parametrize("count", [30, 300])
def test_the_certificate_finds_an_eigenvalue_that_the_iteration_missed(count, monkeypatch):
    """Two unrelated blocks, and starting vectors that lie in the first alone."""
    first = with_factors(0, count, 40, 1, 1.5)
    second = with_factors(1, count, 40, 1, 1.5)
    first -= first.mean(axis=0)
    first[:, 20:] = first[:, :20] @ np.random.default_rng(0).normal(size=(20, 20)) / 4
    span = np.linalg.qr(np.column_stack([np.ones(count), first]))[0][:, : 41 if count > 80 else 21]
    table = np.hstack([first, second - span @ (span.T @ second)])
    expected = fit(table, 0.6, 12, standardize=True)
    monkeypatch.setattr(
        "maxdet.solvers.latent.solve.leading_directions", lambda *_: np.eye(80)[:12]
    )
    result = fit(table, 0.6, 12, standardize=True)
    assert np.isinf(result.trace["residual"]).any()
    assert result.rank == expected.rank and abs(result.factors[40:]).max() > 0.1
    assert latent_violation(result, covariance(table, True)) <= result.kkt <= 1e-7


def test_an_eigenvalue_that_cannot_be_taken_in_fails_the_certificate(monkeypatch):
    operator = eigenpairs.Operator
    monkeypatch.setattr(
        "maxdet.solvers.latent.model.Operator", lambda *parts: operator(*parts[:-1], 1)
    )
    for count in (20, 200):
        table = with_factors(0, count, 30, 2, 1.5)
        with pytest.warns(maxdet.ConvergenceWarning, match="an eigenvalue above one"):
            result = fit(table, 0.5, 2, standardize=True)
        assert 0.01 < latent_violation(result, covariance(table, True)) <= result.kkt


@pytest.mark.parametrize("path", ["chordal", "push"])
@pytest.mark.parametrize("count", [30, 300])
def test_pairs_that_screening_does_not_list_are_found(path, count, monkeypatch):
    """Two variables that are uncorrelated, and linked given a third."""
    monkeypatch.setattr(outside, "_LISTED_FROM", 0.99)
    table = with_factors(0, count, 40, 1)
    leading = np.linalg.svd(table - table.mean(axis=0), full_matrices=False)[0]
    a, b, noise = leading[:, 20:23].T
    table[:, :3] = np.column_stack([a, b, a + b + 0.8 * noise])
    c = covariance(table, True)
    result = fit(table, 0.15, 3, standardize=True, path=path)
    assert result.precision[0, 1] > 0
    assert abs(c[0, 1] - result.factors[0] @ result.factors[1]) < 0.14
    assert latent_violation(result, c) <= result.kkt <= 1e-7


@pytest.mark.parametrize("kernel", ["auto", "int8", "float64"])
def test_screening_finds_the_deflated_pairs_of_every_tile(kernel, monkeypatch):
    if kernel == "int8" and len(maxdet.screening_kernels()) == 2:
        pytest.skip("this CPU has no integer kernel")
    monkeypatch.setattr(correlation, "FLOAT_WIDTH", 64)
    table = with_factors(0, 60, 150) * np.linspace(0.7, 1.5, 150)
    result = fit(table, 0.45, 10, kernel=kernel)
    assert result.rank == 2 and result.n_edges > 20
    assert latent_violation(result, covariance(table)) <= result.kkt <= 1e-7


def test_a_large_mu_gives_the_graphical_lasso():
    table = with_factors(0, 100, 20)
    result, plain = fit(table, 0.2, 1000), maxdet.graphical_lasso(table, 0.2)
    assert result.rank == 0 and result.scores.shape == (100, 0)
    assert abs(result.precision - plain.precision).max() < 1e-5


@pytest.mark.slow
def test_the_optimum_is_gglassos(monkeypatch):
    solver = pytest.importorskip("gglasso.solver.single_admm_solver")
    helpers = pytest.importorskip("gglasso.solver.ggl_helper")
    for module in (solver, helpers):  # uncompiled, which is far quicker at this size
        for name, member in list(vars(module).items()):
            if hasattr(member, "py_func"):
                monkeypatch.setattr(module, name, member.py_func)
    admm = solver.ADMM_SGL
    c = covariance(with_factors(0, 100, 15), True)
    theirs = admm(c, 0.08, np.eye(15), tol=1e-11, rtol=1e-11, max_iter=9999, latent=True, mu1=0.3)
    result = fit(c, 0.08, 0.3, precomputed=True)
    assert result.rank and result.n_edges
    assert abs(result.precision - theirs[0]["Theta"]).max() < 1e-5
    assert abs(result.loadings @ result.loadings.T - theirs[0]["L"]).max() < 1e-5


def test_the_stocks_optimum(shared):
    returns = public_data(shared, "stock_prices", "returns")
    result = fit(returns, 0.1, 3, correlation="normal_scores")
    assert result.converged and (result.rank, result.n_edges) == (7, 1287)
    assert result.objective == pytest.approx(235.113687, abs=1e-6)


def test_the_genes_optimum(shared, monkeypatch):
    from maxdet.bench.datasets import leukaemia_genes

    monkeypatch.setenv("MAXDET_MIRROR", str(shared / "mirror"))
    genes = leukaemia_genes()
    result = fit(genes[genes.var().nlargest(1000).index], 0.3, 15, standardize=True)
    assert result.converged and (result.rank, result.n_edges) == (12, 531)
    assert result.objective == pytest.approx(424.826745, abs=1e-6)


@pytest.mark.slow
def test_many_variables_need_no_square_array():
    rng, n = np.random.default_rng(0), 6000
    table = rng.standard_normal((60, n))
    table[:, 1:400:2] += 2 * table[:, :400:2]
    table += 3 * rng.standard_normal((60, 1))
    fit(table[:, :1000], 0.15, 50, standardize=True)  # Numba's own memory is not the fit's
    tracemalloc.start()
    result = fit(table, 0.08, 100, standardize=True)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert result.converged and result.rank == 1 and result.n_edges >= 190
    assert peak < 4 * n**2


def test_a_weakly_coupled_pattern_is_pushed_if_its_factor_does_not_fit(monkeypatch):
    monkeypatch.setattr("maxdet.solvers.latent.model.factor_bytes", lambda nodes: 1e9)
    table = with_factors(0, 40, 100)
    result = fit(table, 0.25, 5, standardize=True, memory_limit=1e8)
    assert result.paths == {"push": 100} and result.n_edges
    assert latent_violation(result, covariance(table, True)) <= result.kkt <= 1e-7
    with pytest.raises(maxdet.TooLargeError, match="The factor of 100 variables"):
        fit(table, 0.25, 5, standardize=True, memory_limit=1e8, path="chordal")


def test_what_passes_the_limits_is_refused():
    table = with_factors(0, 30, 300)
    with pytest.raises(maxdet.TooLargeError, match=r"300 variables needs .* memory_limit is"):
        fit(table, 0.3, 5, memory_limit=1e5)
    with pytest.raises(maxdet.TooLargeError, match="normal_scores"):
        fit(table, 0.3, 5, correlation="spearman", memory_limit=2e6)
    with pytest.raises(maxdet.TooLargeError, match="room for 10: raise alpha"):
        fit(table, 0.3, 5, max_pairs=10)


def test_an_indefinite_covariance_may_have_no_optimum():
    c = np.array([[1, 0.9, -0.9], [0.9, 1, 0.9], [-0.9, 0.9, 1]])
    result = fit(c, 0.6, 1.5, precomputed=True)
    assert latent_violation(result, c) <= result.kkt <= 1e-7
    with pytest.raises(maxdet.InfeasibleError, match="no optimum"):
        fit(c, 0.1, 0.1, precomputed=True)


def test_ctrl_c_inside_a_kernel_stays_ctrl_c(monkeypatch):
    def interrupted(*_):
        raise SystemError from KeyboardInterrupt()

    monkeypatch.setattr("maxdet.solvers.latent.descent.congruence", interrupted)
    with pytest.raises(KeyboardInterrupt):
        fit(with_factors(0, 50, 10), 0.1, 1)


def test_progress_shows_the_rank(monkeypatch, capsys):
    monkeypatch.setattr("maxdet.runtime.progress._DELAY", 0)
    fit(with_factors(0, 200, 20), 0.3, 1, standardize=True, progress=True)
    assert "edges, rank 2, residual" in capsys.readouterr().err
