"""The edge tests keep their level on known networks, and say when they may not."""

import re

import numpy as np
import pytest
from scipy import signal

import maxdet
from maxdet.bench.measurements import edge_level
from maxdet.bench.problems.networks import NETWORKS, draw_samples
from maxdet.inference import significance
from maxdet.inference.edges import search


@pytest.fixture(autouse=True)
def without_estimates(monkeypatch):
    monkeypatch.setattr(significance, "_estimate", lambda *_: (None, ""))


def simulate(kind, n, count, n_seeds, distort=lambda table, rng: (table, {})):
    """The mean share of false edges at 10%, that of true edges found, and all the notes."""
    shares, notes = [], []
    for seed in range(n_seeds):
        rng = np.random.default_rng(seed)
        precision = NETWORKS[kind](n, rng)
        table = draw_samples(precision, count, rng)
        table, options = distort(table / table.std(axis=0), rng)
        tests = maxdet.significant_edges(table, 0.1, **options)
        hits = np.count_nonzero(precision[tests.table["source"], tests.table["target"]])
        n_true = np.count_nonzero(np.triu(precision, 1))
        shares.append([(tests.n_edges - hits) / max(tests.n_edges, 1), hits / max(n_true, 1)])
        notes += tests.notes
    return *np.mean(shares, axis=0), notes


@pytest.mark.parametrize("kind", [kind for kind in NETWORKS if kind != "no graph"])
def test_the_level_holds_quietly(kind):
    false, found, notes = simulate(kind, 150, 600, 4)
    assert false <= 0.15 and found > 0.05 and notes == []


@pytest.mark.slow
@pytest.mark.parametrize(("n", "count"), [(60, 100), (20, 400), (30, 12)])
def test_noise_seldom_has_an_edge(n, count):
    assert simulate("no graph", n, count, 120)[0] <= 0.15


@pytest.mark.parametrize("kind", ["hubs", "random", "cliques"])
def test_the_power_is_near_that_of_the_desparsified_lasso(kind):
    rng = np.random.default_rng(0)
    precision = NETWORKS[kind](150, rng)
    table = draw_samples(precision, 400, rng)
    ours, peers = (
        edge_level.scores(method(table), precision)[:, 1]
        for method in (edge_level.tested_q_values, edge_level.desparsified_q_values)
    )
    assert (ours >= 0.75 * peers).all() and (peers > 0.3).all()


@pytest.mark.filterwarnings("ignore:.*level")
def test_leaves_do_not_crowd_out_their_hub():
    rng = np.random.default_rng(0)
    table = rng.normal(size=(500, 900))
    table[:, 1:] += table[:, :1] * rng.uniform(0.5, 2, 899)
    assert (maxdet.significant_edges(table).table["source"] != 0).sum() <= 2


def skewed(table, rng):
    return np.exp(table), {"correlation": "normal_scores"}


def with_extreme_samples(table, rng):
    return table / np.sqrt(rng.chisquare(3, (len(table), 1))), {"correlation": "normal_scores"}


def with_covariates(table, rng):
    """So many that the tests would fail without their degrees of freedom."""
    causes = rng.normal(size=(len(table), 150))
    return table + causes @ rng.normal(size=(150, table.shape[1])), {"covariates": causes}


def with_factors(table, rng):
    shared = rng.normal(size=(len(table), 3)) @ rng.normal(size=(3, table.shape[1]))
    return table + shared, {"n_factors": 3}


def as_counts(table, rng):
    return np.exp(table + 10 + rng.normal(size=(len(table), 1))), {"transform": "clr"}


@pytest.mark.parametrize("distort", [skewed, with_extreme_samples, with_covariates])
@pytest.mark.parametrize("n", [40, 120])
def test_the_level_holds_with_the_right_options(distort, n):
    false, found, _ = simulate("random", n, 400, 5, distort)
    assert false <= 0.15 and found > 0.3


@pytest.mark.parametrize("distort", [with_factors, as_counts])
def test_components_and_log_ratios_serve_with_more_variables_than_samples(distort):
    false, found, notes = simulate("grid", 700, 300, 1, distort)
    assert false <= 0.15 and found > 0.3 and notes == []


@pytest.mark.filterwarnings("ignore:.*level")
@pytest.mark.parametrize("distort", [with_factors, as_counts])
@pytest.mark.parametrize("kind", ["band", "random"])
def test_what_they_take_from_the_network_is_given_back(monkeypatch, kind, distort):
    assert simulate(kind, 80, 2000, 2, distort)[0] <= 0.15
    monkeypatch.setattr(search, "_MOST_RESTORATIONS", 0)
    assert simulate(kind, 80, 2000, 1, distort)[0] > 0.2


def leaving_out_options(distort):
    return lambda table, rng: (distort(table, rng)[0], {})


def as_series(table, rng):
    return signal.lfilter([1], [1, -0.4], table, axis=0), {}


@pytest.mark.parametrize(
    ("distort", "words"),
    [
        (as_series, "Consecutive rows are correlated, by 0.[2-4]"),
        (leaving_out_options(skewed), "far from normal.*normal_scores"),
        (leaving_out_options(with_extreme_samples), "extreme samples dominate"),
        (leaving_out_options(with_factors), "3 hidden factors.*n_factors=3"),
        (with_factors, "removing principal components can leave false edges"),
        (as_counts, "Log-ratios sum to zero"),
    ],
)
@pytest.mark.parametrize("n", [70, 110])
def test_a_level_in_doubt_is_a_warning_and_a_note(distort, words, n):
    with pytest.warns(UserWarning) as caught:
        notes = simulate("random", n, 400, 1, distort)[2]
    assert caught.list and {str(warning.message) for warning in caught} <= set(notes)
    assert any(re.search(words, str(warning.message)) for warning in caught)


def test_a_network_too_dense_for_its_samples():
    rng = np.random.default_rng(0)
    table = rng.normal(size=(60, 25)) @ rng.normal(size=(25, 300))
    table += 0.01 * rng.normal(size=table.shape)
    with pytest.warns(UserWarning) as caught:
        maxdet.significant_edges(table)
    assert any("not sparse enough" in str(warning.message) for warning in caught)
