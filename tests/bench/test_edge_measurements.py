"""The measurements of the suite `edge_tests`, on small cases."""

import numpy as np
import pytest
from oracles import ROOT

import maxdet
from maxdet.bench.measurements import edge_level
from maxdet.bench.problems.graphs import graph_of
from maxdet.bench.problems.instances import true_precision
from maxdet.bench.problems.networks import NETWORKS, draw_samples
from maxdet.bench.problems.sampling import draw
from maxdet.bench.settings import load_settings


@pytest.mark.parametrize("kind", NETWORKS)
def test_the_samples_have_their_networks(kind):
    def unit(matrix):
        return matrix / np.sqrt(np.outer(matrix.diagonal(), matrix.diagonal()))

    rng = np.random.default_rng(0)
    precision = NETWORKS[kind](12, rng)
    found = np.linalg.inv(np.corrcoef(draw_samples(precision, 20_000, rng).T))
    np.testing.assert_allclose(unit(found), unit(precision), atol=0.03)


def test_scores():
    precision = np.eye(3) + np.eye(3, k=1)
    found = edge_level.scores(np.array([0.01, 0.07, 0.5]), precision)
    np.testing.assert_array_equal(found, [[0, 0.5], [0.5, 0.5]])


@pytest.mark.slow
def test_the_desparsified_lasso_loses_its_level_on_a_band(monkeypatch):
    monkeypatch.setattr(edge_level, "NETWORKS", {"band": NETWORKS["band"]})
    monkeypatch.setattr(edge_level, "_SEEDS", 4)
    found = {figure.column: figure.value for figure in edge_level.measure({}, n=100)}
    assert found["false at 10%"] < 0.15 < found["de-sparsified: false at 10%"]


@pytest.mark.slow
def test_the_tests_beat_the_papers_alpha():
    settings = load_settings(ROOT, {})
    graph = graph_of({"kind": "generated", "generator": "planar", "n": 400, "seed": 0}, settings)
    truth = true_precision(graph, settings["drop"], np.random.default_rng([0, 0]))
    samples = np.vstack(list(draw(truth, 1500, 0)))
    true = truth.toarray()
    n_edges = np.count_nonzero(np.triu(true, 1))
    paper = maxdet.graphical_lasso(samples, n_edges=n_edges, assume_centered=True).precision
    tested = maxdet.significant_edges(samples, fdr=0.05, assume_centered=True).result.precision
    assert np.mean(true[np.triu(tested.toarray(), 1) != 0] == 0) <= 0.075
    assert np.linalg.norm(tested.toarray() - true) < np.linalg.norm(paper.toarray() - true)
