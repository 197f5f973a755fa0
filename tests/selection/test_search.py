"""Where the search over alphas goes, why it stops, and what it then says."""

import pickle
import re
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from oracles import ROOT, covariance, random_samples, violation

import maxdet
from maxdet.bench.problems.data import public_table
from maxdet.bench.settings import load_settings
from maxdet.fitting import maximum_likelihood
from maxdet.problem.precomputed import Precomputed
from maxdet.selection import ladder
from maxdet.selection.chooser import Chooser
from maxdet.selection.notes import explain
from maxdet.selection.rule import Point
from maxdet.selection.search import Search

DATA = random_samples(0, 300, 12)
NOISE = np.random.default_rng(0).standard_normal((60, 15))
RULES = ["ebic", "cv", "stars"]


def select(*arguments, **options):
    """Every note must also have been a warning."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        found = maxdet.select_alpha(*arguments, **{"n_subsamples": 5} | options)
    assert set(found.notes) <= {str(warning.message) for warning in caught}
    return found, " ".join(found.notes)


@pytest.mark.parametrize("by", RULES)
def test_stopping_early_changes_nothing(by):
    found, notes = select(DATA, by, standardize=True)
    alphas = found.table["alpha"].to_numpy()
    longer, _ = select(
        DATA, by, alphas[0] * (alphas[1] / alphas[0]) ** np.arange(35), standardize=True
    )
    assert (found.stop, longer.stop, notes) == ("settled", "given", "")
    assert len(alphas) < 30 and found.alpha == pytest.approx(longer.alpha)
    assert found.table.query("chosen")["alpha"].item() == found.alpha == found.result.alpha
    assert violation(found.result.precision, covariance(DATA, True), found.alpha) < 1e-7


def test_the_default_steps_are_those_of_a_path():
    expected = maxdet.graphical_lasso_path(DATA).select_ebic()
    assert select(DATA)[0].alpha == pytest.approx(expected.alpha)


@pytest.mark.parametrize("by", ["ebic", "cv"])
def test_one_strong_pair_does_not_end_the_search_before_the_weak_ones(by):
    data = np.random.default_rng(0).standard_normal((1500, 60))
    data[:, 3::2] += 0.2 * data[:, 2::2]
    data[:, 1] += 10 * data[:, 0]
    assert select(data, by, standardize=True)[0].result.n_edges >= 30


def test_the_grid_extends_below_its_first_steps():
    found, notes = select(random_samples(0, 100_000, 5), standardize=True)
    assert found.alpha < 0.04 * found.table["alpha"].max() and not notes


def test_the_grid_extends_above_the_first_edge():
    found, notes = select(NOISE[:, :3], "stars", standardize=True)
    largest = np.abs(covariance(NOISE[:, :3], True) - np.eye(3)).max()
    assert found.alpha > 1.01 * largest and found.table.query("chosen")["instability"].item() <= 0.1
    assert "no edges" in notes and found.table["alpha"].is_monotonic_decreasing


@pytest.mark.parametrize("by", RULES)
def test_the_units_do_not_matter(by):
    small, large = (select(DATA * scale, by)[0] for scale in (1e-4, 1e4))
    assert large.alpha == pytest.approx(1e16 * small.alpha)


def test_uneven_variances_are_pointed_out():
    assert "standardize=True" in select(DATA * np.geomspace(1, 100, 12))[1]


@pytest.mark.parametrize("by", RULES)
def test_a_stop_for_cost_says_how_to_go_further(by, monkeypatch):
    monkeypatch.setattr(ladder, "_BUDGET", 100)
    short, notes = select(DATA, by, standardize=True)
    assert short.stop == "cost" and "stopped for cost" in notes and "effort=" in notes
    longer, notes = select(DATA, by, standardize=True, effort=1e4)
    assert longer.stop == "settled" and longer.alpha < short.alpha and not notes


@pytest.mark.parametrize("options", [{"by": by} for by in RULES] + [{"refit": True}], ids=str)
def test_the_effort_that_a_note_names_goes_further(options, monkeypatch):
    monkeypatch.setattr(ladder, "_BUDGET", 100)
    short, notes = select(DATA, standardize=True, **options)
    effort = int(re.search(r"effort=(\d+)", notes)[1])
    longer = select(DATA, standardize=True, effort=effort, **options)[0]
    assert longer.table["alpha"].min() < short.table["alpha"].min()


@pytest.mark.parametrize("options", [{"by": by} for by in RULES] + [{"refit": True}], ids=str)
def test_the_chosen_alpha_has_one_count_of_edges(options, monkeypatch):
    monkeypatch.setattr(ladder, "_BUDGET", 3e4)
    data = np.random.default_rng(0).standard_normal((200, 60))
    data += data[:, :1] * np.linspace(-1, 1, 60) + data[:, 1:2] * np.cos(np.arange(60))
    found, notes = select(data[:, 2:], standardize=True, rough_tol=0.05, **options)
    row = found.table.query("chosen").iloc[0]
    assert row.get("n_edges", row["edges"]) == found.result.n_edges
    assert "stopped for cost" in notes
    assert set(re.findall(r"([\d,]+) edges", notes)) <= {f"{found.result.n_edges:,}"}


def test_an_empty_choice_is_explained_and_a_refit_mends_it():
    data = np.random.default_rng(0).standard_normal((40, 200))
    data[:, 1::2] += 1.1 * data[:, ::2]
    shrunken, notes = select(data, standardize=True)
    assert shrunken.result.n_edges == 0 and "no edges" in notes and "refit=True" in notes
    edges = select(data, standardize=True, refit=True)[0].result.edges()
    assert len(edges) > 60 and (edges["target"] - edges["source"] == 1).mean() > 0.8


@pytest.mark.parametrize("by", ["ebic", "cv", "stars"])
def test_a_grid_that_is_too_high_is_blamed_for_an_empty_choice(by):
    notes = select(DATA, by, [20.0, 5.0], standardize=True)[1]
    assert "least alpha given, 5, leaves no edges" in notes and "chose" not in notes


def test_a_refit_that_does_not_exist_is_explained():
    found, notes = select(NOISE[:4], alphas=[2.0, 0.01, 0.005], refit=True, standardize=True)
    assert list(found.table["status"]) == ["ok", "no_refit", "no_refit"]
    assert "no maximum-likelihood estimate" in notes


@pytest.mark.parametrize("alphas", [None, [0.5, 0.3, 0.05, 0.01]])
def test_a_refit_keeps_to_its_budget(alphas, monkeypatch):
    options = {"alphas": alphas, "refit": True, "standardize": True}
    monkeypatch.setattr(maximum_likelihood, "_BUDGET", 1000)
    short, notes = select(DATA, **options)
    assert short.table["status"].iloc[-1] == "costly_refit"
    assert "stopped for cost" in notes and "effort=4" in notes
    assert set(select(DATA, effort=1e4, **options)[0].table["status"]) == {"ok"}


@pytest.mark.parametrize(
    ("refit", "scores", "is_advised"),
    [
        (True, [5, 1, 2, 3, 4], False),
        (True, [5, 1, 2, 4, 3], True),
        (True, [5, 4, 1, 2, 3], True),
        (False, [5, 1, 2, 3, 4], True),
    ],
)
def test_more_effort_is_not_advised_once_the_refits_only_get_worse(refit, scores, is_advised):
    points = [Point(0.8**step, score, step) for step, score in enumerate(scores)]
    search = Search(points, "cost", 1.5, points[scores.index(1)])
    result = maxdet.graphical_lasso([[1, 0.5], [0.5, 1]], 0.1, precomputed=True)
    (note,) = explain(search, Chooser(refit=refit), result, Precomputed.of(np.eye(9), False))
    assert "stopped for cost" in note and ("effort=4" in note) == is_advised


@pytest.mark.slow
def test_refits_of_strongly_coupled_genes_end_at_the_best_alpha(shared, tmp_path):
    places = {"mirror": str(shared / "mirror"), "cache": str(tmp_path), "offline": True}
    genes = public_table("leukaemia", load_settings(ROOT, {}) | places)
    genes = genes[:, np.argsort(-genes.var(axis=0))[:2000]]
    found, notes = select(genes, refit=True, standardize=True, effort=0.4)
    assert found.stop == "cost" and found.table["edges"].max() < 7000
    assert found.table["alpha"].min() < found.alpha < 0.8 and "n_factors=" in notes


@pytest.mark.parametrize(("grid", "side"), [([0.3, 0.25], "smaller"), ([0.002, 0.001], "larger")])
def test_a_choice_at_the_end_of_a_given_grid(grid, side):
    found, notes = select(DATA, "cv", grid, standardize=True)
    assert list(found.table["alpha"]) == grid and f"a {side} one may be better" in notes


def test_a_threshold_that_is_never_reached_or_never_met():
    notes = select(DATA, "stars", [0.6, 0.4], standardize=True, threshold=0.5)[1]
    assert "never reached the threshold of 0.5" in notes and "nearly all pairs are absent" in notes
    assert "already above" in select(DATA, "stars", [0.05, 0.04], standardize=True)[1]


def test_an_indefinite_covariance_ends_the_search_where_it_has_no_optimum():
    c = np.array([[1, 0.9, -0.9], [0.9, 1, 0.9], [-0.9, 0.9, 1]])
    found, notes = select(c, precomputed=True, n_samples=100)
    assert found.stop == "unsolved" and found.alpha > 0.4 and "not solved" in notes
    with pytest.raises(maxdet.InfeasibleError, match="No alpha"):
        select(c, alphas=[0.2, 0.1], precomputed=True, n_samples=100)


@pytest.mark.parametrize("by", RULES)
def test_a_prior_names_a_plot_and_a_pickle(by):
    table = pd.DataFrame(DATA).add_prefix("v")
    found, _ = select(table, by, prior=np.eye(12, k=1) + np.eye(12, k=2), standardize=True)
    assert (
        found.result.names == list(table) and not np.triu(found.result.precision.toarray(), 3).any()
    )
    curve, choice = (axes := found.plot()).lines[:2]
    assert_allclose(curve.get_xydata(), found.table.iloc[:, :2])
    assert choice.get_xdata()[0] == found.alpha and axes.xaxis_inverted()
    stored = pickle.dumps(found)
    assert b"maxdet.selection" not in stored and pickle.loads(stored).table.equals(found.table)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"by": "aic"}, "by must be one of"),
        ({"alphas": []}, "not empty"),
        ({"alphas": [0.1, -1]}, "Each alpha"),
        ({"alphas": 1}, "at least 2"),
        ({"effort": 0}, "effort"),
        ({"seed": None}, "seed"),
        ({"by": "cv", "refit": True}, "refit"),
        ({"by": "cv", "folds": 1}, "folds"),
        ({"by": "cv", "folds": 301}, "cannot be split"),
        ({"by": "cv", "folds": [1, 2]}, "cannot be split"),
        ({"by": "cv", "folds": [([0, 1], [300])]}, "In fold 1.*beyond"),
        ({"by": "cv", "subsamples": [[0, 1], [2, 3]]}, "takes folds"),
        ({"by": "stars", "n_subsamples": 1}, "n_subsamples"),
        ({"by": "stars", "threshold": 1}, "below 1"),
        ({"by": "stars", "subsamples": [[0, 1], [0.5, 1]]}, "In subsample 2.*row numbers"),
        ({"X": np.eye(3) + 1, "precomputed": True}, "needs n_samples"),
        ({"X": np.eye(3) + 1, "precomputed": True, "by": "stars"}, "needs samples"),
        ({"X": DATA[:, :1]}, "No two variables"),
        ({"client": "my cluster"}, "distributed.Client, not a str"),
    ],
)
def test_bad_input(options, cause):
    with pytest.raises(maxdet.InputError, match=cause):
        maxdet.select_alpha(**{"X": DATA} | options)


def test_a_misspelt_keyword():
    with pytest.raises(TypeError, match=r"select_alpha.*Did you mean 'standardize'"):
        maxdet.select_alpha(DATA, standardise=True)
