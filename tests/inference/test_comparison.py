"""The permutation test, against the same steps by certified fits, and on known networks."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import maxdet
from maxdet.bench.measurements.contrast_level import Case, p_values
from maxdet.inference.contrast import shuffling
from maxdet.inference.contrast.alignment import aligned_observations
from maxdet.problem.groups import SampleGroups

pytestmark = pytest.mark.filterwarnings("ignore:In the group", "ignore:The (chosen|instability)")

GROUPS = np.repeat(["a", "b", "c"], [40, 60, 80])
TWO = np.where(GROUPS == "a", "a", "b")


@pytest.fixture
def X():
    values = np.random.default_rng(0).normal(size=(180, 5))
    values[:, 1:] += 0.7 * values[:, :-1]
    values[:40, 4] += values[:40, 0]
    return values


def compare(X, groups=TWO, alpha=0.1, n_permutations=9, **options):
    options = {"standardize": True} | options
    return maxdet.compare_networks(X, groups, alpha, n_permutations=n_permutations, **options)


def differences(results):
    """Of every pair, and of the strengths."""
    partial = np.array([np.triu(own.partial_correlations(), 1) for own in results])
    return np.ptp(partial, axis=0), np.ptp(np.abs(partial).sum(axis=(1, 2)))


@pytest.mark.parametrize(("groups", "alpha"), [(TWO, None), (GROUPS, 0.1), (TWO, 0.0)])
def test_every_p_value_is_that_of_plain_fits_of_the_shuffled_rows(X, groups, alpha):
    def fit(rows):
        if alpha is None:
            return maxdet.select_alpha(X[rows], standardize=True, rough_tol=1e-8).result
        return maxdet.graphical_lasso(X[rows], alpha, standardize=True)

    found = compare(X, groups, alpha, seed=3, align=False, rough_tol=1e-8)
    grouped = SampleGroups.of(X, groups, {})
    shuffler = shuffling.Shuffler.of(grouped, None, 3)
    pairs, strength = differences(map(fit, grouped.rows))
    null = [differences(map(fit, shuffler.deal(number))) for number in range(9)]
    null_pairs, null_strengths = map(np.array, zip(*null, strict=True))
    largest = null_pairs.max(axis=(1, 2))
    np.testing.assert_allclose(found.permutations, np.c_[largest, null_strengths], atol=1e-5)
    assert found.largest_difference == pytest.approx(pairs.max(), abs=1e-6)
    assert found.strength_difference == pytest.approx(strength, abs=1e-6)
    assert found.p_structure == (1 + np.sum(largest >= pairs.max())) / 10
    assert found.p_strength == (1 + np.sum(null_strengths >= strength)) / 10
    assert len(found.edges) == np.count_nonzero(pairs)
    for edge in found.edges.itertuples():
        i, j = edge.source, edge.target
        assert abs(edge.difference) == pytest.approx(pairs[i, j], abs=1e-6)
        assert edge.p_value == (1 + np.sum(null_pairs[:, i, j] >= pairs[i, j])) / 10
        assert edge.p_adjusted == (1 + np.sum(largest >= pairs[i, j])) / 10


def test_the_statistics_of_the_questionnaire_are_those_of_r(shared):
    """As NetworkComparisonTest 2.2.3 gives them, by qgraph's EBICglasso."""
    table = pd.read_csv(shared / "data" / "bfi.csv.gz").filter(regex=r"^([ACENO]\d|gender)$")
    found = compare(table, "gender", None, 1, alphas=100, min_ratio=0.01, missing="drop")
    assert [result.n_samples for result in found.results.values()] == [805, 1631]
    assert found.largest_difference == pytest.approx(0.09937, abs=1e-5)
    assert found.strength_difference == pytest.approx(0.8602, abs=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize(
    "case",
    [Case((40, 200), is_shifted=True), Case((50, 50), is_shifted=True, is_paired=True, alpha=0.15)],
)
def test_equal_networks_are_rejected_as_often_as_the_level_says(case):
    with maxdet.use_threads(1):
        found = np.array([p_values(case, 5, seed, 3) for seed in range(100)])
    rejected = np.mean(found <= 0.25, axis=0)
    assert np.abs(rejected - 0.25).max() < 2.5 * np.sqrt(0.25 * 0.75 / 100)


def test_the_edge_that_differs_is_found_and_no_other(X):
    found = compare(pd.DataFrame(X, columns=list("vwxyz")), n_permutations=59)
    significant = found.edges.query("p_adjusted <= 0.05")
    assert significant[["source", "target"]].to_numpy().tolist() == [["v", "z"]]
    assert significant["difference"][0] > 0
    assert found.p_structure == significant["p_adjusted"][0]


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"correlation": "spearman"},
        {"missing": "pairwise"},
        {"missing": "pairwise", "correlation": "spearman"},
        {"covariates": np.arange(180.0) ** 2, "n_factors": 1},
    ],
)
def test_means_and_scales_of_a_group_change_nothing(X, options):
    if "missing" in options:
        X[::7, 2] = np.nan
    moved = X.copy()
    moved[:40] = moved[:40] * [1, 5, 0.1, 2, 3] + [4, -3, 0, 9, 1]
    np.testing.assert_allclose(
        compare(moved, **options).permutations, compare(X, **options).permutations, atol=1e-6
    )


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"assume_centered": True, "standardize": True},
        {"correlation": "spearman", "missing": "pairwise"},
        {"missing": "pairwise"},
        {"correlation": "polychoric"},
        {"correlation": "normal_scores", "covariates": {"x": GROUPS, "y": np.arange(180.0)}},
        {"transform": "clr", "n_factors": 1},
    ],
)
def test_aligning_keeps_the_covariance_of_each_real_group(X, options):
    X[:, 0] = X[:, 0] > 0
    if "transform" in options:
        X = sparse.csr_array(np.round(np.exp(X + 2)))
    if "missing" in options:
        X[::7, 2] = np.nan
    groups = SampleGroups.of(X, TWO, options)
    aligned = aligned_observations(groups)
    pairs = np.triu_indices(5, 1)
    for rows, covariance in zip(groups.rows, groups.covariances, strict=True):
        after = aligned.covariance(rows)
        np.testing.assert_allclose(after.entries(*pairs), covariance.entries(*pairs), atol=1e-9)
        np.testing.assert_allclose(after.variances, covariance.variances)


def test_paired_samples_are_exchanged_only_within_a_subject(X):
    subjects = np.r_[np.arange(40), np.arange(40)[::-1], 100 + np.arange(100)]
    shuffler = shuffling.Shuffler.of(SampleGroups.of(X, TWO, {}), subjects, 0)
    firsts = [shuffler.deal(number)[0] for number in range(50)]
    assert all(sorted(subjects[rows]) == list(range(40)) for rows in firsts)
    assert np.mean(np.array(firsts) < 40) == pytest.approx(0.5, abs=0.04)


def test_subjects_follow_the_rows_that_are_dropped(X):
    table = pd.DataFrame(X, columns=list("vwxyz"))
    table = table.assign(time=np.repeat([1, 2], 90), who=np.tile(np.arange(90), 2))
    table.loc[3, "v"] = np.nan
    found = compare(table, "time", subjects="who", missing="drop")
    expected = compare(table.dropna(), "time", subjects="who")
    pd.testing.assert_frame_equal(found.permutations, expected.permutations)


@pytest.mark.parametrize(
    "options",
    [
        {"by": "cv", "alphas": [0.3, 0.1]},
        {"by": "stars", "alphas": [0.4]},
        {"refit": True, "alphas": [0.3, 0.1]},
        {"prior": np.eye(5, k=1)},
        {"penalize_diagonal": True},
        {"kernel": "float32", "memory_limit": 1e9},
        {"standardize": False},
    ],
)
def test_a_group_is_fitted_as_if_it_were_alone(X, options):
    found = compare(X, alpha=None, n_permutations=2, **options)
    alone = maxdet.select_alpha(X[40:], **{"standardize": True} | options).result
    assert found.results["b"].alpha == pytest.approx(alone.alpha)
    np.testing.assert_allclose(
        found.results["b"].precision.toarray(), alone.precision.toarray(), atol=1e-5
    )


def test_networks_without_edges_do_not_differ(X):
    found = compare(X, alpha=1.0)
    assert (found.p_structure, found.p_strength, found.largest_difference) == (1, 1, 0)
    assert found.edges.empty


def test_the_seed_alone_fixes_the_result(X):
    with maxdet.use_threads(1):
        expected = compare(X, alpha=None)
    found = pickle.loads(pickle.dumps(compare(X, alpha=None)))
    pd.testing.assert_frame_equal(found.permutations, expected.permutations, check_exact=True)
    assert not compare(X, alpha=None, seed=1).permutations.equals(expected.permutations)


@pytest.mark.slow
def test_a_cluster_gives_the_same(X):
    distributed = pytest.importorskip("distributed")
    settings = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with distributed.Client(n_workers=1, **settings) as client:
        with distributed.get_task_stream(client) as stream:
            found = compare(X, alpha=None, client=client)
        assert len(stream.data) == 9
    pd.testing.assert_frame_equal(found.edges, compare(X, alpha=None).edges)


def test_an_interrupted_run_resumes_from_its_checkpoint(X, tmp_path, monkeypatch):
    expected = compare(X)
    run = shuffling.Permutation.run
    calls = []

    def interrupted_once(task, source, outcome):
        calls.append(task)
        if len(calls) == 5:
            raise KeyboardInterrupt
        run(task, source, outcome)

    monkeypatch.setattr(shuffling.Permutation, "run", interrupted_once)
    with maxdet.use_threads(1):
        with pytest.raises(KeyboardInterrupt):
            compare(X, checkpoint=tmp_path)
        pd.testing.assert_frame_equal(compare(X, checkpoint=tmp_path).edges, expected.edges)
        assert len(calls) == 10
        compare(X, checkpoint=tmp_path, align=False)
        assert len(calls) == 19


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"n_permutations": 0}, "n_permutations must be"),
        ({"alpha": -1}, "alpha must be"),
        ({"alphas": [0.1]}, "not both"),
        ({"min_ratio": 0.1}, "not both"),
        ({"alpha": None, "alphas": [0.1], "min_ratio": 0.1}, "count of alphas"),
        ({"subjects": np.arange(180)}, "No subject has samples in two groups"),
        ({"subjects": [1, 2]}, "subjects has 2 rows"),
        ({"precomputed": True}, "made of samples"),
    ],
)
def test_bad_arguments_are_refused(X, options, message):
    with pytest.raises(maxdet.InputError, match=message):
        compare(X, **options)


def test_a_group_without_an_optimum_is_named(X):
    with pytest.raises((maxdet.InfeasibleError, maxdet.InputError), match="In the group 'few'"):
        compare(X, ["few"] * 4 + ["many"] * 176, alpha=0.0)


@pytest.mark.parametrize("correlation", ["spearman", "polychoric"])
def test_answers_that_cannot_be_aligned_get_a_warning_if_their_means_differ(X, correlation):
    assert not compare(np.digitize(X, [-1, 0, 1]), correlation=correlation).notes
    X[:40, 2] += 2
    with pytest.warns(UserWarning, match="means of column 2 differ by 1"):
        compare(np.digitize(X, [-1, 0, 1]), correlation=correlation)
