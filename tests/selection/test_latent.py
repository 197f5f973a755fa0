"""The latent model as users meet it: its choices, its data, its result and its estimator."""

import dataclasses
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from latent_oracles import latent_violation, whole_precision, with_factors
from numpy.testing import assert_allclose, assert_array_equal
from oracles import covariance, seeds
from scipy import sparse, stats
from sklearn.decomposition import FactorAnalysis
from sklearn.utils.estimator_checks import check_estimator

import maxdet
from maxdet.bench.measurements.selection_factors import draw_with_factors
from maxdet.bench.measurements.selection_study import TESTS, Recovery, recover
from maxdet.estimate import latent

fit = maxdet.latent_graphical_lasso
TABLE = pd.DataFrame(with_factors(0, 300, 24) * np.linspace(1, 2, 24) + 5).add_prefix("v")
TABLE.index = [f"s{row}" for row in TABLE.index]
pytestmark = pytest.mark.filterwarnings("ignore:.*carr.* of the .*strongest edges")


@pytest.fixture(scope="module")
def result():
    return fit(TABLE, rank=2)


@settings(max_examples=12)
@given(seeds, st.sampled_from([15, 200]), st.integers(0, 4), st.booleans())
def test_a_rank_is_met_by_a_mu_near_the_smallest(seed, count, rank, standardize):
    table = with_factors(seed, count, 25)
    found = fit(table, 0.2, rank=rank, standardize=standardize)
    assert found.rank == rank
    assert latent_violation(found, covariance(table, standardize)) <= found.kkt <= 1e-7
    assert fit(table, 0.2, found.mu / 1.5, standardize=standardize).rank > rank


def test_a_rank_that_no_mu_gives_is_said():
    twins = np.kron(np.eye(2), 0.5 + 0.5 * np.eye(8))
    with pytest.warns(UserWarning, match="No mu gives 1 hidden factors .* has 0"):
        found = fit(twins, 0.3, rank=1, precomputed=True)
    assert found.converged and found.rank == 0 and len(found.notes) == 1


@pytest.mark.slow
def test_the_graph_is_found_where_removing_components_fails():
    truth, table, factors = draw_with_factors("grid", 50, 5000, 0)
    found = fit(table, standardize=True)
    edges = found.edges()
    confirmed = Recovery.of(edges[edges["confirmed"]], truth, [])
    assert found.rank == 3 and found.converged
    assert confirmed.found_share > 0.95 and confirmed.false_share < 0.03
    assert recover(TESTS, table, truth, n_factors=3).false_share > 0.5
    assert found.alpha == found.selection.set_index("alpha")["ebic"].idxmin()
    assert np.linalg.lstsq(found.scores, factors - factors.mean(axis=0))[1].max() < 0.1 * 5000


def test_the_refits_columns_follow_their_edges(result):
    edges = result.edges()
    backwards = fit(TABLE.iloc[:, ::-1], rank=2).edges()
    assert list(backwards["source"]) == list(edges["target"])
    assert_allclose(backwards["refitted"], edges["refitted"], atol=5e-3)
    assert (edges["refitted"] * edges["partial_correlation"] > 0)[edges["confirmed"]].all()
    assert (edges["confirmed"] == (300 * edges["refitted"] ** 2 > np.log(300 * 24**2))).all()
    assert "confirmed" not in fit(TABLE, 0.3, 2).edges()


def test_noise_has_no_factors_and_no_edges():
    found = fit(np.random.default_rng(0).standard_normal((200, 30)), standardize=True)
    assert (found.rank, found.n_edges) == (0, 0)


def test_a_refit_without_edges_is_factor_analysis():
    found = fit(TABLE, rank=2, standardize=True, gamma=0)
    empty = found.selection.iloc[0]
    standard = stats.zscore(TABLE.to_numpy())
    likelihood = FactorAnalysis(2, tol=1e-8, svd_method="lapack").fit(standard).score(standard)
    loss = -2 * likelihood - 24 * np.log(2 * np.pi)
    assert empty["edges"] == 0
    assert empty["ebic"] == pytest.approx(300 * loss + 47 * np.log(300), abs=0.1)


def test_alpha_is_chosen_at_a_given_mu_and_for_a_covariance():
    from_samples = fit(TABLE, mu=1.0, standardize=True)
    from_matrix = fit(TABLE.corr(), mu=1.0, precomputed=True, n_samples=300)
    assert from_samples.alpha == pytest.approx(from_matrix.alpha) and from_matrix.n_edges
    assert set(from_matrix.selection["mu"]) == {1.0} and from_matrix.scores is None
    with pytest.raises(maxdet.InputError, match="Scores need samples"):
        from_matrix.factor_scores()


@pytest.mark.filterwarnings("ignore:.*perfectly associated")
@pytest.mark.parametrize("count", [22, 150])
@pytest.mark.parametrize(
    ("correlation", "missing"),
    [
        ("spearman", "error"),
        ("normal_scores", "drop"),
        ("polychoric", "error"),
        ("pearson", "pairwise"),
    ],
)
def test_each_correlation(correlation, missing, count):
    table = TABLE[:count].copy()
    if correlation == "polychoric":
        table = table.rank(pct=True).mul(4).apply(np.ceil)
    if missing != "error":
        table.iloc[3, 5] = np.nan
    found = fit(table, 0.25, 1.5, correlation=correlation, missing=missing, standardize=True)
    c = np.asarray(maxdet.correlation_matrix(table, correlation, missing))
    assert latent_violation(found, c) <= found.kkt <= 1e-7 and found.rank
    scores = found.factor_scores()
    assert list(scores.index) == list((table.dropna() if missing == "drop" else table).index)
    assert np.isfinite(found.scores).all() and 0.4 < scores["factor_1"].std() < 1.2


@pytest.mark.parametrize("count", [20, 150])
def test_adjustments_and_sparse_samples(count):
    counts = np.rint(np.exp(TABLE.to_numpy()[:count] / 2))
    age = np.linspace(0, 1, count)
    logs = np.log1p(counts) - np.log1p(counts).mean(axis=1, keepdims=True)
    design = np.vander(age, 2)
    residuals = logs - design @ np.linalg.lstsq(design, logs)[0]
    found = fit(counts, 0.2, 1.5, transform="clr", covariates=age, standardize=True)
    assert latent_violation(found, covariance(residuals, True)) <= found.kkt <= 1e-7
    logs[logs < 0] = 0
    logs[0] += 1
    found = fit(sparse.csr_array(logs), 0.1, 1, assume_centered=True)
    assert latent_violation(found, logs.T @ logs / count) <= found.kkt <= 1e-7


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"mu": 1, "rank": 1}, "either mu or rank"),
        ({"mu": 0}, "mu must be a finite positive"),
        ({"rank": 1.5}, "rank must be an integer"),
        ({"rank": 24}, "24 variables allow 23 at most"),
        ({"alpha": 0, "mu": 1}, "alpha = 0"),
        ({"path": "dense"}, "path"),
        ({"checkpoint": "tiles"}, "takes no checkpoint"),
        ({"X": TABLE.cov(), "precomputed": True}, "needs n_samples"),
        ({"X": TABLE[:5], "rank": 4}, "5 samples allow 3 at most"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(maxdet.InputError, match=message):
        fit(**{"X": TABLE} | arguments)


def test_the_covariance_and_the_likelihood_are_those_of_s_minus_l(result):
    x, c = whole_precision(result), covariance(TABLE.to_numpy())
    assert result.rank == 2 and result.n_edges
    assert_allclose(result.covariance, np.linalg.inv(x), atol=1e-9)
    loss = (c * x).sum() - np.linalg.slogdet(x)[1]
    price = result.n_edges * (np.log(300) + 2 * np.log(24)) + 47 * np.log(300)
    assert result.ebic() == pytest.approx(300 * loss + price)


def test_scores_are_the_factors_expected_values(result):
    loadings = result.factor_loadings()
    expected = (TABLE - TABLE.mean()) @ pd.DataFrame(
        np.linalg.solve(result.covariance, loadings), loadings.index, loadings.columns
    )
    pd.testing.assert_frame_equal(result.factor_scores(), expected)
    assert list(loadings.index) == list(TABLE) and (loadings.sum() > 0).all()


def test_the_network_is_that_of_s(result):
    assert len(result.edges()) == result.n_edges == result.trace["edges"].iloc[-1]
    assert f"{result.n_edges} edges" in result.plot_network().get_title()
    assert result.trace["stop"].iloc[-1] == "it converged" and len(result.selection) > 3


def test_files_and_pickles_keep_every_field(result, here):
    result.save("model.npz")
    for copy in (maxdet.LatentResult.load("model.npz"), pickle.loads(pickle.dumps(result))):
        assert abs(copy.precision - result.precision).max() == 0
        for own in dataclasses.fields(result)[1:]:
            assert_array_equal(getattr(copy, own.name), getattr(result, own.name))
    assert b"maxdet." not in pickle.dumps(result)


def test_other_files_and_later_versions_are_refused(result, here, monkeypatch):
    result.save("model.npz")
    maxdet.graphical_lasso(TABLE, 1).save("plain.npz")
    with pytest.raises(maxdet.InputError, match=r"LatentResult\.load"):
        maxdet.GraphicalLassoResult.load("model.npz")
    with pytest.raises(maxdet.InputError, match="holds no latent model"):
        maxdet.LatentResult.load("plain.npz")
    with monkeypatch.context() as later:
        later.setattr(latent, "LATENT_VERSION", 2)
        result.save("model.npz")
        pickled = pickle.dumps(result)
    with pytest.raises(maxdet.InputError, match="version 2: upgrade"):
        maxdet.LatentResult.load("model.npz")
    with pytest.raises(maxdet.InputError, match="version 2: upgrade"):
        pickle.loads(pickled)


@pytest.mark.parametrize("standardize", [False, True])
def test_the_estimator_scores_by_s_minus_l(standardize):
    model = maxdet.LatentGraphicalLasso(0.1, rank=2, standardize=standardize).fit(TABLE[:200])
    model = pickle.loads(pickle.dumps(model))
    in_units = model.covariance_ * np.outer(model.scale_, model.scale_)
    gaussian = stats.multivariate_normal(model.location_, in_units)
    assert model.rank_ == 2
    assert model.score(TABLE[200:]) == pytest.approx(gaussian.logpdf(TABLE[200:]).mean())
    assert_allclose(model.get_precision() @ model.covariance_, np.eye(24), atol=1e-8)
    assert_allclose(model.factor_scores(TABLE[:200]), model.result_.scores, atol=1e-10)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
def test_scikit_learns_checks():
    checks = check_estimator(maxdet.LatentGraphicalLasso(0.1, 0.5))
    assert sum(check["status"] == "passed" for check in checks) > 30
