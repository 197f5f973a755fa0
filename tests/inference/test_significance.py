"""`significant_edges` and `GraphicalLassoFDR` as a user calls them."""

import pickle
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from sklearn.base import clone

import maxdet
from maxdet.bench.problems.networks import NETWORKS, draw_samples
from maxdet.inference import significance

both_methods = pytest.mark.parametrize("n", [12, 60], ids=["full", "neighbourhoods"])


def chain(n, count=150):
    rng = np.random.default_rng(0)
    table = draw_samples(NETWORKS["strong chain"](n, rng), count, rng)
    return pd.DataFrame(table, columns=[f"v{k}" for k in range(n)])


def assert_same(found, expected):
    pd.testing.assert_frame_equal(found.table, expected.table, rtol=1e-3, atol=1e-12)


@both_methods
def test_the_result_is_the_maximum_likelihood_estimate_on_the_table(n):
    table = chain(n)
    tests = maxdet.significant_edges(table)
    assert tests.method == ("full" if n == 12 else "neighbourhoods")
    assert list(tests.table) == "source target partial_correlation z p_value q_value".split()  # noqa: SIM905
    assert tests.table["p_value"].is_monotonic_increasing and tests.table["q_value"].max() <= 0.05
    edges = set(zip(tests.table["source"], tests.table["target"], strict=True))
    assert edges >= {(f"v{k}", f"v{k + 1}") for k in range(n - 1)}
    assert edges == set(tests.result.edges()[["source", "target"]].itertuples(index=False))
    precision, covariance = tests.result.precision.toarray(), np.cov(table.T, bias=True)
    is_free = precision != 0
    np.testing.assert_allclose(np.linalg.inv(precision)[is_free], covariance[is_free], rtol=1e-5)
    assert tests.table["partial_correlation"][: n - 1].mean() == pytest.approx(0.5, abs=0.05)


@both_methods
def test_it_repeats_and_pickles(n):
    tests = maxdet.significant_edges(chain(n))
    with maxdet.use_threads(2):
        again = maxdet.significant_edges(chain(n), np.float64(0.05))
    stored = pickle.dumps(again)
    assert b"maxdet.inference" not in stored
    pd.testing.assert_frame_equal(pickle.loads(stored).table, tests.table, check_exact=True)


@both_methods
def test_the_order_and_the_units_of_variables_do_not_matter(n):
    def by_pair(table):
        edges = maxdet.significant_edges(table).table
        return {frozenset(row[:2]): row.z for row in edges.itertuples(index=False)}

    assert by_pair(chain(n).iloc[:, ::-1] * 1e4 + 1e6) == pytest.approx(by_pair(chain(n)), 1e-4)


@pytest.mark.parametrize("n", [12, 60, 200])
def test_a_covariance_with_its_count_gives_what_its_samples_give(n):
    table = chain(n)
    given = maxdet.significant_edges(table.cov(), precomputed=True, n_samples=len(table))
    assert_same(given, maxdet.significant_edges(table))


def test_sparse_samples_and_dropped_rows():
    table = chain(60).to_numpy(copy=True)
    expected = maxdet.significant_edges(table[1:])
    assert_same(maxdet.significant_edges(sparse.csr_array(table[1:])), expected)
    table[0, 3] = np.nan
    assert_same(maxdet.significant_edges(table, missing="drop"), expected)


@both_methods
def test_only_a_priors_pairs_are_tested(n):
    prior = np.eye(n, k=1) + np.eye(n, k=2)
    prior[4, 5] = 0
    tests = maxdet.significant_edges(chain(n).to_numpy(), prior=prior)
    assert tests.n_tests == 2 * n - 4 and tests.n_edges >= n - 2
    assert prior[tests.table["source"], tests.table["target"]].all()


@pytest.mark.slow
def test_on_a_cluster():
    distributed = pytest.importorskip("distributed")
    table = chain(300)
    settings = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with distributed.Client(n_workers=1, **settings) as client:
        with distributed.get_task_stream(client) as stream:
            tests = maxdet.significant_edges(table, client=client)
        assert stream.data
    assert_same(tests, maxdet.significant_edges(table))


@pytest.mark.slow
def test_it_keeps_to_a_memory_limit_and_forms_no_square():
    table = np.random.default_rng(0).normal(size=(1500, 4000)).astype(np.float32)
    table[:, 1::2] += table[:, ::2]
    expected = maxdet.significant_edges(table)
    tracemalloc.start()
    tests = maxdet.significant_edges(table, memory_limit=45e6)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 45e6 < 2 * table.nbytes < 4 * 4000**2
    assert_same(tests, expected)


def test_a_checkpoint_is_resumed(tmp_path):
    first = maxdet.significant_edges(chain(60), checkpoint=tmp_path)
    files = {file: file.stat().st_mtime_ns for file in tmp_path.rglob("*.*")}
    assert_same(maxdet.significant_edges(chain(60), checkpoint=tmp_path), first)
    assert files and files == {file: file.stat().st_mtime_ns for file in tmp_path.rglob("*.*")}


@pytest.mark.filterwarnings("ignore:.*level")
@pytest.mark.parametrize("n", [2, 3, 11, 40])
@pytest.mark.parametrize("count", [4, 5, 10, 41])
def test_tiny_tables(n, count):
    tests = maxdet.significant_edges(np.random.default_rng(n).normal(size=(count, n)), 0.001)
    assert tests.n_edges == tests.result.n_edges == 0 and len(tests.table.columns) == 6


@both_methods
def test_duplicates_and_totals_are_named(n):
    table = chain(n)
    with pytest.raises(maxdet.InputError, match=r"'(copy|v3)' is a copy .* of '(v3|copy)', so"):
        maxdet.significant_edges(table.assign(copy=-2 * table["v3"]))
    table /= table.std()
    with pytest.raises(maxdet.InputError, match="linear function of") as caught:
        maxdet.significant_edges(table.assign(total=table["v1"] + table["v9"]))
    assert all(name in str(caught.value) for name in ("'v1'", "'v9'", "'total'"))


@pytest.mark.parametrize(
    ("table", "options", "words"),
    [
        (chain(6), {"fdr": 5}, "between 0 and 1"),
        (chain(6), {"fdr": 0}, "between 0 and 1"),
        (chain(6), {"fdr": np.nan}, "fdr"),
        (chain(6), {"correlation": "polychoric"}, "not valid.*normal_scores"),
        (chain(6), {"correlation": "spearman"}, "not valid.*normal_scores"),
        (chain(6).mask(np.eye(150, 6, dtype=bool)), {"missing": "pairwise"}, 'not valid.*"drop"'),
        (chain(6), {"n_samples": 9}, "precomputed=True only"),
        (chain(6).cov(), {"precomputed": True}, "needs n_samples"),
        (chain(6, 3), {}, "need 3 samples beyond the mean"),
        (chain(6)[["v0"]], {}, "no pair"),
        (chain(6), {"prior": np.eye(6)}, "no pair"),
        (np.eye(60), {"precomputed": True, "n_samples": 20}, "higher rank"),
        (1.6 * np.eye(3) - 0.6, {"precomputed": True, "n_samples": 20}, "eigenvalue of -0.2"),
        (sparse.eye_array(6), {"precomputed": True, "n_samples": 20}, "sparse matrix"),
        (chain(60), {"max_pairs": 10}, "max_pairs is 10"),
    ],
)
def test_refusals(table, options, words):
    with pytest.raises(maxdet.InputError, match=words):
        maxdet.significant_edges(table, **options)


def test_an_unknown_keyword():
    with pytest.raises(TypeError, match="alpha"):
        maxdet.significant_edges(chain(6), alpha=0.1)


def test_the_tests_stand_without_an_estimate(monkeypatch):
    def refuse(*_):
        raise maxdet.InfeasibleError("There is none.")

    monkeypatch.setattr(significance, "fit_on_edges", refuse)
    tests = maxdet.significant_edges(chain(12))
    assert tests.result is None and tests.n_edges >= 11
    assert tests.notes == ["There is none. The tests stand without it."]
    with pytest.raises(maxdet.InfeasibleError, match="significant_edges"):
        maxdet.GraphicalLassoFDR().fit(chain(12))


def test_the_estimator():
    table, age = chain(60), np.random.default_rng(1).normal(size=150)
    options = {"standardize": True, "covariates": age}
    model = clone(maxdet.GraphicalLassoFDR(0.1, **options)).fit(table)
    tests = maxdet.significant_edges(table, 0.1, **options)
    assert_same(model.tests_, tests)
    np.testing.assert_allclose(model.precision_, tests.result.precision.toarray())
    stored = pickle.loads(pickle.dumps(model))
    assert stored.score(table, covariates=age) == model.score(table, covariates=age)
