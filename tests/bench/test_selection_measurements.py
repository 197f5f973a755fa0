"""The measurements of the suites `selection` and `selection_study`, on small cases."""

import numpy as np
import pytest
from oracles import ROOT
from r_oracle import needs_r

from maxdet.bench.measurements import questionnaire, selection_study, stars_genes, stars_stocks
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
    assert np.array_equal(np.triu(np.abs(precision) > 0.05, 1), truth)
    assert (tables["contaminated"] != tables["Gaussian"]).any(axis=1).mean() == 0.05
    assert selection_study.f1_score(np.array([1, 1, 0, 0]), np.array([1, 0, 1, 1])) == 0.4


def test_the_study_shows_what_ranks_are_for(monkeypatch):
    monkeypatch.setattr(selection_study, "_SEEDS", (0,))
    monkeypatch.setattr(selection_study, "RULES", {"EBIC": {"by": "ebic", "alphas": 8}})
    found = figures(selection_study, n=20, samples=400)

    def score(kind, correlation):
        return found[f"400 {kind} samples, {correlation}, EBIC: F1"]

    assert score("skewed", "spearman") == score("Gaussian", "spearman") > 0.6
    assert score("contaminated", "normal_scores") > score("contaminated", "pearson")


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
