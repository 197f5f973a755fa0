"""The case-dropping bootstrap, against plain loops over its subsamples."""

import pickle

import networkx as nx
import numpy as np
import pytest
from numpy.testing import assert_allclose
from oracles import covariance, cycle, random_samples
from sklearn.covariance import graphical_lasso as their_lasso

import maxdet
from maxdet.selection.resampling import runner

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning:test_stability")
DATA = random_samples(2, 300, 8, degree=4)
TIGHT = {"standardize": True, "rough_tol": 1e-9}


@pytest.fixture
def subsamples(monkeypatch):
    seen, carry_out = [], runner.carry_out

    def noting(source, task):
        if hasattr(task, "measures"):
            seen.append(task.rows)
        return carry_out(source, task)

    monkeypatch.setattr(runner, "carry_out", noting)
    return seen


def centralities(data, alpha):
    x = their_lasso(covariance(data, True), alpha, tol=1e-10, enet_tol=1e-13, max_iter=2000)[1]
    partial = np.eye(len(x)) - x / np.sqrt(np.outer(x.diagonal(), x.diagonal()))
    partial[np.abs(partial) < 1e-12] = 0
    lengths = np.divide(1, np.abs(partial), out=np.zeros_like(x), where=partial != 0)
    graph = nx.from_numpy_array(lengths)
    betweenness = nx.betweenness_centrality(graph, weight="weight", normalized=False)
    return {
        "strength": np.abs(partial).sum(axis=1),
        "expected_influence": partial.sum(axis=1),
        "betweenness": np.array([betweenness[node] for node in graph]),
        "closeness": 1 / nx.floyd_warshall_numpy(graph).sum(axis=1),
    }


def correlation(first, second):
    return np.corrcoef(first, second)[0, 1] if first.std() and second.std() else 0.0


@pytest.mark.slow
def test_against_dense_algebra(subsamples):
    found = maxdet.centrality_stability(DATA, 0.1, n_resamples=30, **TIGHT)
    sizes = [285, 262, 238, 215, 192, 168, 145, 122, 98, 75]
    assert sorted(len(set(rows)) for rows in subsamples) == sorted(3 * sizes)
    whole, parts = centralities(DATA, 0.1), [centralities(DATA[rows], 0.1) for rows in subsamples]
    assert list(found.coefficients.index) == list(whole)
    for measure, table in found.table.groupby("measure"):
        every = np.array([correlation(whole[measure], part[measure]) for part in parts])
        by_size = np.array([every[[len(rows) == size for rows in subsamples]] for size in sizes])
        assert list(table["n_samples"]) == sizes
        assert_allclose(table["mean"], by_size.mean(axis=1), atol=1e-5)
        ends = np.quantile(by_size, [0.025, 0.975], axis=1)
        assert_allclose(table[["lower", "upper"]].T, ends, atol=1e-5)
        stable = [
            1 - size / 300 for size, own in zip(sizes, by_size, strict=True) if min(own) > 0.7
        ]
        assert found.coefficients[measure] == pytest.approx(max(stable, default=0))
    assert found.coefficients.nunique() > 1


@pytest.mark.parametrize(
    ("failures", "expected"), [((0, 0, 5), 0.5), ((5, 4, 9), 0.5), ((5,) * 3, 0)]
)
def test_the_coefficient_is_the_largest_share_at_which_over_95_percent_pass(failures, expected):
    correlations = np.concatenate([[0.7] * count + [0.71] * (100 - count) for count in failures])
    result, sizes = maxdet.graphical_lasso(DATA, 0.1), np.repeat([225, 150, 75], 100)
    found = maxdet.CentralityStability(result, {"strength": correlations}, sizes)
    assert found.coefficients["strength"] == expected


@pytest.mark.parametrize("by", ["ebic", "cv", "stars"])
def test_each_subsample_chooses_its_own_alpha_and_adjustment(by, subsamples):
    ages = DATA[:, :1] + np.random.default_rng(0).normal(size=(300, 1))
    options = {"by": by, "alphas": [0.4, 0.3, 0.2, 0.12, 0.08, 0.04, 0.02], **TIGHT}
    asked = {"n_resamples": 2, "dropped": [0.2, 0.7], "measures": "strength", "covariates": ages}
    found = maxdet.centrality_stability(DATA, **asked, **options)

    def strength(rows):
        chosen = maxdet.select_alpha(DATA[rows], covariates=ages[rows], **options)
        return chosen.result.centrality("strength")["strength"].to_numpy()

    parts = sorted(subsamples, key=len, reverse=True)
    expected = [correlation(strength(np.arange(300)), strength(rows)) for rows in parts]
    assert_allclose(found.table["mean"], expected, atol=1e-5)


def test_hubs_are_stable_and_equal_centralities_are_not():
    noise = np.random.default_rng(0).standard_normal((500, 12))
    hub = noise + 0.8 * noise[:, :1]
    ring = noise @ np.linalg.cholesky(np.linalg.inv(cycle(12, -0.3))).T
    options = {"n_resamples": 100, "measures": "strength", "standardize": True}
    assert maxdet.centrality_stability(hub, 0.1, **options).coefficients.item() == 0.75
    assert maxdet.centrality_stability(ring, 0.1, **options).coefficients.item() < 0.5


def test_measures_that_cannot_be_correlated_are_explained():
    with pytest.warns(UserWarning) as caught:
        found = maxdet.centrality_stability(DATA, 50.0, n_resamples=2)
    messages = " ".join(str(warning.message) for warning in caught)
    assert "strength is the same for every" in messages and "not connected" in messages
    assert not found.coefficients.any()


def test_subsamples_without_an_optimum_are_left_out():
    with pytest.warns(UserWarning, match="2 of 4 resamples were not solved"):
        found = maxdet.centrality_stability(DATA, 0, n_resamples=4, dropped=[0.5, 0.98])
    assert set(found.table["n_samples"]) == {150}


def test_the_seed_the_plot_and_a_pickle():
    found, same, other = (maxdet.centrality_stability(DATA, 0.03, "ebic", 10, k) for k in (0, 0, 1))
    assert found.table.equals(same.table) and not found.table.equals(other.table)
    strength = found.table.query("measure == 'strength'")
    assert_allclose(found.plot().lines[0].get_xydata(), strength[["dropped", "mean"]])
    stored = pickle.dumps(found)
    assert b"maxdet.inference" not in stored and pickle.loads(stored).table.equals(found.table)


def test_a_checkpoint_serves_only_its_own_rule_and_measures(tmp_path, subsamples):
    usual = {"n_resamples": 2, "alphas": [0.1, 0.02], "measures": "degree", "checkpoint": tmp_path}
    others = [{"gamma": 0}, {"by": "cv"}, {"alphas": [0.1, 0.03]}, {"measures": "strength"}]
    for options in [{}, *others, {"alpha": 0.1, "alphas": None}, {"n_resamples": 4}]:
        subsamples.clear()
        maxdet.centrality_stability(DATA, **usual | options)
        assert len(subsamples) == 2


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"n_resamples": 1}, "n_resamples"),
        ({"by": "aic"}, "by must be one of"),
        ({"alpha": -1}, "alpha must be"),
        ({"alpha": 0.1, "alphas": 5}, "not both"),
        ({"measures": ["community"]}, "labels"),
        ({"measures": "rank"}, "no measure 'rank'"),
        ({"dropped": 0.5}, "sequence of shares"),
        ({"dropped": [0]}, "Each share"),
        ({"dropped": [1.5]}, "fewer than 3"),
        ({"X": DATA[:8]}, "75% of 8 samples leaves fewer"),
        ({"X": DATA[:, :2]}, "3 variables"),
        ({"X": np.eye(3), "precomputed": True}, "needs samples"),
    ],
)
def test_bad_input(options, cause):
    with pytest.raises(maxdet.InputError, match=cause):
        maxdet.centrality_stability(**{"X": DATA} | options)
