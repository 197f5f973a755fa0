"""The measurements of the suites `contrast` and `contrast_level`, on small cases."""

import pytest

from maxdet.bench.measurements import contrast_level, contrast_questionnaire
from maxdet.bench.running.r_script import find_r


@pytest.mark.slow
def test_qgraph_finds_the_same_statistics_in_the_same_permutations():
    try:
        find_r("qgraph")
    except ImportError as error:
        pytest.skip(str(error))
    *figures, agreeing = contrast_questionnaire.measure({}, samples=4)
    found = {(figure.row, figure.column): figure.value for figure in figures}
    for column in ("largest difference", "difference of strength", "p, structure"):
        ours = found["maxdet, the same steps", column]
        assert ours == pytest.approx(found["qgraph", column], abs=1e-4)
    assert agreeing.value >= 75


def test_the_study_of_the_level_finds_a_missing_edge(monkeypatch):
    cases = {"differing": contrast_level.Case((800, 1600), lacks_an_edge=True, alpha=0.05)}
    monkeypatch.setattr(contrast_level, "CASES", cases)
    structure, *_ = contrast_level.measure({}, n=4, samples=3)
    assert (structure.row, structure.column, structure.value) == ("differing", "structure", 100)
