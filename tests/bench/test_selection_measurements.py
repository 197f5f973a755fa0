"""The measurements of the suites `selection` and `selection_study`, on small cases."""

import numpy as np
import pytest
from oracles import ROOT
from r_oracle import needs_r

from maxdet.bench.measurements import (
    questionnaire,
    selection_factors,
    selection_networks,
    selection_sachs,
    selection_study,
    stars_genes,
    stars_stocks,
)
from maxdet.bench.measurements.selection_study import TESTS
from maxdet.bench.problems.download import Unavailable
from maxdet.bench.settings import load_settings


@pytest.fixture
def settings(shared, tmp_path):
    places = {"mirror": str(shared / "mirror"), "cache": str(tmp_path), "offline": True}
    return load_settings(ROOT, {}) | places


def figures(module, settings=None, **sizes):
    return {figure.what: figure.value for figure in module.measure(settings, **sizes)}


def test_the_studys_samples_have_its_graph():
    truth, tables = selection_study.draw_problem(12, 100_000, seed=0)
    precision = np.linalg.inv(np.cov(tables["Gaussian"].T))
    assert np.array_equal(np.abs(precision - np.diag(precision.diagonal())) > 0.05, truth)
    assert (tables["contaminated"] != tables["Gaussian"]).any(axis=1).mean() == 0.05


def test_the_study_counts_false_and_missed_edges():
    data, truth = np.random.default_rng(0).standard_normal((500, 8)), np.zeros((8, 8))
    data[:, 1:6:2] += data[:, :6:2]  # 0-1, 2-3 and 4-5
    truth[[0, 2, 0, 1], [1, 3, 7, 6]] = 1
    found = selection_study.recover("EBIC with refit", data, truth + truth.T)
    assert (found.false_share, found.found_share, found.f1) == (1 / 3, 1 / 2, 4 / 7)


@pytest.fixture
def one_draw(monkeypatch):
    methods = {TESTS: selection_study.METHODS[TESTS], "EBIC": {"by": "ebic", "alphas": 8}}
    for module in (selection_study, selection_networks, selection_factors):
        monkeypatch.setattr(module, "SEEDS", (0,))
        monkeypatch.setattr(module, "METHODS", methods)


def cells(module, what, settings=None, **sizes):
    """By the labels of their row that are not sizes, and by column."""
    return {
        (
            *[label for key, label in figure.row.items() if key not in ("n", "N")],
            figure.column,
        ): figure.value
        for figure in module.measure(settings, **sizes)
        if figure.what.startswith(what)
    }


def test_the_study_shows_what_ranks_are_for(one_draw):
    f1 = cells(selection_study, "F1", n=20, samples=400)
    assert f1["skewed", "spearman", "EBIC"] == f1["Gaussian", "spearman", "EBIC"] > 0.6
    assert f1["contaminated", "normal_scores", "EBIC"] > f1["contaminated", "pearson", "EBIC"]
    assert f1["skewed", "normal_scores", TESTS] > 0.6 and np.isnan(f1["skewed", "spearman", TESTS])


def test_the_study_shows_what_the_tests_are_for(one_draw):
    false = cells(selection_networks, "Edges that are false", n=30, samples=1000)
    assert false["band", TESTS] < 15 < 40 < false["band", "EBIC"]


def test_the_study_shows_what_factors_do(one_draw):
    false = cells(selection_factors, "Edges that are false", n=60, samples=1000)
    assert false["covariates", "EBIC"] < 50 < 75 < false["ignored", "EBIC"]


def test_the_conditions_explain_most_edges_that_sachs_does_not_accept(settings):
    others = cells(selection_sachs, "Other edges", settings)
    assert others["all, with the condition as a covariate", TESTS] < 5
    assert others["all, pooled", TESTS] > 20


def test_without_its_data_that_part_is_unavailable(here):
    with pytest.raises(Unavailable):
        cells(selection_sachs, "", load_settings(ROOT, {}) | {"cache": str(here), "offline": True})


def test_stars_makes_the_fits_that_are_made_one_by_one(settings):
    assert figures(stars_genes, settings, n=30)["Largest relative difference in mean edges"] < 0.02


@needs_r
def test_stars_agrees_with_huge_select(settings):
    found = figures(stars_stocks, settings, n=30)
    assert found["maxdet: chosen alpha"] == found["huge.select: chosen alpha"]
    assert found["Largest difference in instability"] < 2e-3


@needs_r
def test_the_questionnaires_analysis_agrees_with_qgraph():
    found = figures(questionnaire, n=5, samples=5)
    assert found["maxdet: chosen alpha"] == pytest.approx(found["qgraph: chosen alpha"], rel=1e-4)
    assert found["maxdet: chosen edges"] == found["qgraph: chosen edges"]
    assert found["Largest difference in an interval's end"] < 1e-3
