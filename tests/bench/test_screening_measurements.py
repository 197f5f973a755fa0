"""The measurements of the suite `screening_release`. This build stands in for the release."""

import pytest
from oracles import ROOT

import maxdet
from maxdet.bench.measurements import screening_genotypes, screening_whole_fit
from maxdet.bench.problems.genotypes import genotypes

SETTINGS = {"released_commit": "a" * 40, "drop": 0.3}
pytestmark = pytest.mark.slow


def test_genotypes_have_their_pairs_counted_and_compared(monkeypatch):
    monkeypatch.setattr(screening_genotypes, "checked_out", lambda _: ROOT / "src")
    monkeypatch.setattr(screening_genotypes, "_PATIENCE", 1e-9)
    cells = {cell.column: cell.value for cell in screening_genotypes.measure(SETTINGS, 300, 60)}
    expected = maxdet.threshold(genotypes(60, 300), 0.7, standardize=True).n_edges
    assert cells["Pairs"] == expected > 0 and cells["Pairs that differ"] == 0
    assert cells["Speed-up"] == cells["The release"] / cells["This commit"]


@pytest.mark.skipif(len(maxdet.screening_kernels()) == 2, reason="no int8 kernel")
def test_a_small_fit_takes_longer_than_its_product(monkeypatch):
    graph = {"kind": "generated", "generator": "chain", "n": 60, "seed": 0, "name": "chain"}
    monkeypatch.setattr(screening_whole_fit, "checked_out", lambda _: ROOT / "src")
    monkeypatch.setattr(screening_whole_fit, "_GRAPH", graph)
    monkeypatch.setattr(screening_whole_fit, "_REPEATS", 2)
    cells = screening_whole_fit.measure(SETTINGS, samples=200)
    ratios = [cell.value for cell in cells if cell.column == "Ratio"]
    assert len(ratios) == 2 and min(ratios) > 1
