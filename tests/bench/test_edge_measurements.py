"""The measurements of the suite `edge_tests`, on small cases."""

import numpy as np
import pytest

from maxdet.bench.measurements import edge_level
from maxdet.bench.problems.networks import NETWORKS, draw_samples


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
