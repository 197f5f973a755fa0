"""The joint solver and its certificate, against dense algebra and other solvers."""

import sys
import warnings

import kinds
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from joint_oracles import KINDS, grouped_samples, judged, least_subgradient
from numpy.testing import assert_allclose
from oracles import covariance

import maxdet
from maxdet.bench import datasets
from maxdet.solvers.joint import ascent, driver, proximal
from maxdet.solvers.joint.residuals import residuals

fit = maxdet.joint_graphical_lasso
SEEDS = st.integers(0, 10_000)
X, GROUPS = grouped_samples(0, [40, 25, 60], 12)


def covariances(samples, groups, standardize=False):
    return [covariance(samples[groups == k], standardize) for k in np.unique(groups)]


def assert_optimal(result, matrices, prior=None, tol=1e-7):
    residual, objective = judged(result, matrices, prior)
    assert result.converged and result.kkt <= tol
    assert result.kkt == pytest.approx(residual, rel=1e-2, abs=2e-11)
    assert result.objective == pytest.approx(objective, rel=1e-10, abs=1e-10)


@settings(max_examples=200)
@given(SEEDS, st.sampled_from(KINDS), st.sampled_from([2, 3, 5, 14]), st.sampled_from([0, 0.3]))
def test_the_proximal_map_and_the_residual(seed, kind, count, alpha):
    rng = np.random.default_rng(seed)
    coupling = rng.choice([0, 0.03, 0.2, 1.5])
    pulls, curvatures = rng.normal(size=count), np.exp(rng.normal(size=count))
    penalty = proximal.Proximal.of(proximal.KINDS.index(kind), coupling, count)
    penalty.values[proximal.PULL], penalty.values[proximal.CURVATURE] = pulls, curvatures
    moves = proximal.shrink(penalty, float(alpha))
    x = penalty.values[proximal.ANSWER].copy()
    model = alpha, coupling, kind
    assert moves == x.any()
    assert_allclose(
        least_subgradient(x, curvatures * x - pulls, np.ones(count), *model), 0, atol=1e-9
    )
    gaps, sizes = rng.normal(size=count) / 10, rng.uniform(0.5, 2, count)
    found = residuals(penalty, gaps[None], sizes[None], np.full(1, float(alpha)), x[None])
    expected = np.abs(least_subgradient(x, gaps * sizes, sizes, *model)).max()
    assert found[0] == pytest.approx(expected, rel=1e-2, abs=1e-10)


@given(
    seed=SEEDS,
    kind=st.sampled_from(KINDS),
    sizes=st.lists(st.sampled_from([7, 20, 60]), min_size=2, max_size=4),
    n=st.integers(1, 12),
    factor=st.sampled_from([0, 0.5, 3]),
    alpha=st.sampled_from([0.03, 0.1, 0.3]),
    coupling=st.sampled_from([0, 0.02, 0.2]),
    options=st.fixed_dictionaries(
        {
            "weights": st.sampled_from(["equal", "samples"]),
            "standardize": st.booleans(),
            "penalize_diagonal": st.booleans(),
            "tol": st.sampled_from([1e-3, 1e-7]),
        }
    ),
    has_prior=st.booleans(),
    is_uneven=st.booleans(),
)
def test_the_certificate_is_the_dense_residual(
    seed, kind, sizes, n, factor, alpha, coupling, options, has_prior, is_uneven
):
    samples, groups = grouped_samples(seed, sizes, n, factor)
    draws = np.random.default_rng(seed).random((2, n, n))
    draws += draws.transpose(0, 2, 1)
    prior = draws[0] > 0.8 if has_prior else None
    alpha = alpha * (0.3 + draws[1]) if is_uneven else alpha
    result = fit(samples, groups, alpha, coupling, kind, prior=prior, **options)
    matrices = covariances(samples, groups, options["standardize"])
    assert_optimal(result, matrices, prior, options["tol"])


@pytest.mark.parametrize("kind", KINDS)
def test_a_fit_that_is_cut_short_says_so_and_reports_its_true_residual(kind):
    samples, groups = grouped_samples(1, [15, 20], 25, 3)
    for max_iter in (0, 1):
        with pytest.warns(maxdet.ConvergenceWarning, match="reached max_iter"):
            result = fit(samples, groups, 0.05, 0.02, kind, standardize=True, max_iter=max_iter)
        residual = judged(result, covariances(samples, groups, True))[0]
        assert not result.converged and result.kkt == pytest.approx(residual, rel=1e-2)


def test_a_tolerance_below_rounding_ends():
    with pytest.warns(maxdet.ConvergenceWarning, match="below the rounding error"):
        assert fit(X, GROUPS, 0.1, 0.05, tol=1e-18).kkt < 1e-11


def test_the_certificate_finds_edges_that_screening_and_the_first_look_missed(monkeypatch):
    """A pair that is independent, but for a common effect, has a partial correlation."""
    samples = np.random.default_rng(0).standard_normal((600, 3))
    samples[:, 2] += 2 * (samples[:, 0] + samples[:, 1])
    groups = np.arange(600) % 2
    matrices = covariances(samples, groups, True)
    monkeypatch.setattr(driver.Driver, "_approach", lambda *_: None)
    result = fit(samples, groups, 0.12, 0.01, standardize=True)
    assert max(abs(own[0, 1]) for own in matrices) < 0.12 < result.precisions[0][0, 1]
    assert result.trace["residual"].iloc[0] > 0.01
    assert_optimal(result, matrices)


def test_lost_definiteness_is_followed_by_a_careful_try(monkeypatch):
    monkeypatch.setattr(ascent, "next_relaxation", lambda *_: 8.0)
    result = fit(X, GROUPS, 0.05, 0.02, standardize=True)
    assert result.trace["stop"].iloc[0] == "W lost its definiteness"
    assert_optimal(result, covariances(X, GROUPS, True))


@pytest.mark.parametrize("kind", KINDS)
def test_without_coupling_the_fits_are_separate(kind):
    result = fit(X, GROUPS, 0.1, 0, kind)
    for group, precision in result.precisions.items():
        alone = maxdet.graphical_lasso(X[group == GROUPS], 0.1).precision
        assert_allclose(precision.toarray(), alone.toarray(), atol=1e-5)


@pytest.mark.parametrize("kind", KINDS)
def test_many_components_and_many_groups(kind):
    samples, groups = grouped_samples(2, [150, 200], 130, 0)
    result = fit(samples, groups, 0.42, 0.02, kind, standardize=True)
    assert result.trace["component"].nunique() > 1
    assert_optimal(result, covariances(samples, groups, True))
    count = 12 if kind == "fused" else 200  # the oracle has a variable for each link
    samples, groups = grouped_samples(3, [12] * count, 3)
    result = fit(samples, groups, 0.05, 0.5 if kind == "group" else 0.02, kind)
    assert_optimal(result, covariances(samples, groups))


@pytest.mark.slow
def test_a_component_in_float32_with_a_sparse_factor():
    rng = np.random.default_rng(0)
    samples = rng.standard_normal((500, 520))
    samples += 0.9 * np.roll(samples, 1, axis=1)
    groups = np.arange(500) % 2
    result = fit(samples, groups, 0.25, 0.05, "fused", standardize=True, tol=1e-9)
    assert set(result.trace["variables"]) == {520}
    assert_optimal(result, covariances(samples, groups, True), tol=1e-9)


@pytest.mark.parametrize("kind", KINDS)
def test_coupling_alone_can_give_a_singular_group_an_optimum(kind):
    samples, groups = grouped_samples(4, [50, 6], 8)
    result = fit(samples, groups, 0, 0.1, kind, standardize=True)
    assert_optimal(result, covariances(samples, groups, True))


@pytest.mark.parametrize(
    ("sizes", "alpha", "coupling"),
    [
        ([50, 6], 0, 0),
        ([4, 3], 0, 0.1),
        ([50, 4], np.pad(np.zeros((6, 6)), (0, 2), "constant", constant_values=0.2), 0),
    ],
)
def test_a_group_without_an_optimum_is_named(sizes, alpha, coupling):
    samples, groups = grouped_samples(4, sizes, 8)
    names = np.array(["large", "small"])[groups]
    with pytest.raises(maxdet.InfeasibleError, match="'small'" if sizes[0] == 50 else "group '"):
        fit(samples, names, alpha, coupling, "fused", standardize=True)


def test_an_indefinite_covariance_is_solved_if_it_can_be_and_else_named():
    rng = np.random.default_rng(0)
    contradictory = np.full((90, 3), np.nan)
    for k, sign in enumerate([1, 1, -1]):
        shared = rng.standard_normal((30, 1)) * [1, sign] + 0.2 * rng.standard_normal((30, 2))
        contradictory[30 * k : 30 * k + 30, [k, (k + 1) % 3]] = shared
    samples = np.vstack([rng.standard_normal((50, 3)), contradictory])
    groups = ["plain"] * 50 + ["gappy"] * 90
    options = {"missing": "pairwise", "standardize": True}
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        matrices = [pd.DataFrame(own).corr().to_numpy() for own in np.split(samples, [50])]
        assert np.linalg.eigvalsh(matrices[1])[0] < -0.5
        assert_optimal(fit(samples, groups, 0.46, 0.01, "fused", **options), matrices)
        with pytest.raises(maxdet.InfeasibleError, match="'gappy'"):
            fit(samples, groups, 0.2, 0.01, "fused", **options)


@pytest.mark.slow
@pytest.mark.parametrize(("kind", "name"), [("group", "GGL"), ("sequential", "FGL")])
def test_agrees_with_gglasso(kind, name, monkeypatch):
    solver = pytest.importorskip("gglasso.solver.admm_solver")
    for module in [own for title, own in sys.modules.items() if title.startswith("gglasso.")]:
        for title, member in list(vars(module).items()):
            if hasattr(member, "py_func"):  # compiling it would take far longer than running it
                monkeypatch.setattr(module, title, member.py_func)
    start = np.array([np.eye(12)] * 3)
    matrices = np.array(covariances(X, GROUPS, True))
    theirs = solver.ADMM_MGL(matrices, 0.1, 0.05, name, start, tol=1e-11, rtol=1e-11)[0]["Theta"]
    ours = fit(X, GROUPS, 0.1, 0.05, kind, standardize=True).precisions
    assert_allclose([own.toarray() for own in ours.values()], theirs, atol=1e-6)


@pytest.mark.parametrize(
    ("n", "alpha", "objectives"),
    [(300, 0.4, (560.173307, 545.575459)), (1000, 0.5, (1911.749993, 1864.823932))],
)
def test_the_optima_of_the_leukaemia_genes(shared, monkeypatch, n, alpha, objectives):
    monkeypatch.setenv("MAXDET_MIRROR", str(shared / "mirror"))
    genes = datasets.leukaemia_genes()
    genes = genes[genes.var().nlargest(n).index]
    for kind, objective in zip(["group", "fused"], objectives, strict=True):
        result = fit(genes, ["B"] * 95 + ["T"] * 33, alpha, 0.1, kind, standardize=True)
        assert result.converged and result.objective == pytest.approx(objective, abs=1e-6)


def test_sweeps_that_slow_down_gain_momentum(monkeypatch):
    samples = kinds.near_copies(np.random.default_rng(0), 100, 200, copies=20)
    groups = np.repeat([0, 1], 100)
    pushed = fit(samples, groups, 0.05, 0.01, standardize=True)
    assert_optimal(pushed, covariances(samples, groups, True))
    monkeypatch.setattr(driver, "_BYTES_WITH_MOMENTUM", 1e30)
    assert fit(samples, groups, 0.05, 0.01, standardize=True).n_iter > 1.2 * pushed.n_iter
