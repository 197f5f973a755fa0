import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from oracles import covariance, random_samples, seeds
from sklearn.covariance import graphical_lasso as their_lasso

import maxdet
from maxdet.selection.tails import READING, Tails
from maxdet.selection.tally import Tally

NAMES = ["$a$", "b", "c", "d", "e", "f"]
DATA = random_samples(0, 80, 6)
TABLE = pd.DataFrame(DATA, columns=NAMES)


def partial_correlations(data):
    x = their_lasso(covariance(data, True), 0.2, tol=1e-10, enet_tol=1e-13, max_iter=2000)[1]
    return -x / np.sqrt(np.outer(x.diagonal(), x.diagonal()))


def test_against_dense_algebra():
    drawn = np.random.default_rng(0).integers(80, size=(30, 80))
    options = {"resamples": drawn, "level": 0.8, "standardize": True, "rough_tol": 1e-9}
    table = maxdet.bootstrap_edges(TABLE, 0.2, **options)
    every = np.array([partial_correlations(DATA[rows]) for rows in drawn])
    i, j = (table[end].map(NAMES.index) for end in ("source", "target"))
    assert set(zip(i, j, strict=True)) == set(zip(*np.triu(every.any(0), 1).nonzero(), strict=True))
    expected = {"partial_correlation": partial_correlations(DATA)}
    expected |= dict(zip(("lower", "upper"), np.quantile(every, [0.1, 0.9], axis=0), strict=True))
    expected["frequency"] = (every != 0).mean(axis=0)
    assert list(table) == ["source", "target", *expected]
    for name, matrix in expected.items():
        assert_allclose(table[name], matrix[i, j], atol=1e-6)
    assert table["partial_correlation"].abs().is_monotonic_decreasing


@given(seeds, st.integers(2, 60), st.integers(0, 20), st.floats(0.001, 0.499))
def test_the_tails_give_numpys_quantiles(seed, total, failed, share):
    rng, tally, tails = np.random.default_rng(seed), Tally(), Tails(share, total + failed)
    values = rng.normal(rng.normal(size=12), size=(total, 12))
    values[rng.random((total, 12)) >= rng.random(12)] = 0
    for row in values:
        tally.add(keys := np.flatnonzero(row))
        tails.add(np.array(list(zip(keys, row[keys], strict=True)), READING))
        if rng.random() < 0.2:
            tally.totals(), tails._prune()
    keys, counts = tally.totals()
    assert np.array_equal(counts, (values != 0).sum(axis=0)[keys])
    expected = np.quantile(values[:, keys], [share, 1 - share], axis=0)
    assert_allclose(tails.interval(keys, counts, total), expected, atol=1e-12)


def test_the_seed():
    table = maxdet.bootstrap_edges(DATA, 0.1, 8)
    assert table.equals(maxdet.bootstrap_edges(DATA, 0.1, 8))
    assert not table.equals(maxdet.bootstrap_edges(DATA, 0.1, 8, seed=1))


def test_the_plot_keeps_names_as_text_and_says_what_it_is_not():
    table = maxdet.bootstrap_edges(TABLE, 0.02, 5)
    axes = maxdet.plot_bootstrap(table)
    axes.figure.canvas.draw()
    labels = [label.get_text() for label in axes.get_yticklabels()]
    assert len(labels) == len(table) and any(label.startswith(r"\$a\$") for label in labels)
    assert "not tests" in axes.get_xlabel() and "not a test" in table.attrs["caution"]
    assert_allclose([line[:, 0] for line in axes.collections[0].get_segments()], table.iloc[:, 3:5])


def test_no_edge_ever():
    table = maxdet.bootstrap_edges(TABLE, 100.0, 3)
    assert table.empty and len(table.columns) == 6
    assert maxdet.plot_bootstrap(table).get_title().startswith("0 of")


def test_resamples_without_an_optimum_are_counted():
    drawn = [np.arange(80), [0, 1, 2], np.arange(70)]
    with pytest.warns(UserWarning, match="1 of 3 resamples were not solved. In resample 2"):
        table = maxdet.bootstrap_edges(DATA, 0.0, resamples=drawn)
    assert table.attrs["n_resamples"] == 2 and (table["frequency"] == 1).all()
    with pytest.raises(maxdet.InfeasibleError, match="2 of 2"):
        maxdet.bootstrap_edges(DATA, 0.0, resamples=[[0, 1, 2]] * 2)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"n_resamples": 1}, "n_resamples"),
        ({"alpha": np.ones((6, 6))}, "alpha must be a finite"),
        ({"level": 95}, "below 1"),
        ({"resamples": [[0, 1]]}, "two lists"),
        ({"X": np.eye(3), "precomputed": True}, "needs samples"),
        ({"n_resamples": 10**14}, "resample less often"),
    ],
)
def test_bad_input(options, cause):
    with pytest.raises(maxdet.InputError, match=cause):
        maxdet.bootstrap_edges(**{"X": DATA, "alpha": 0.1} | options)
