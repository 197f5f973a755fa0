"""The log-ratio with StARS against R's huge, on a part of the American Gut counts."""

import numpy as np
import pandas as pd
import pytest
from r_oracle import needs_r

from maxdet.bench.measurements import log_ratio
from maxdet.bench.running.r_script import find_r

FINISHED = "Subsamples of 5 that huge finished"


@pytest.fixture(autouse=True)
def few_subsamples(monkeypatch):
    monkeypatch.setattr(log_ratio, "_N_SUBSAMPLES", 5)


def figures(counts, alphas, time_limit):
    found = log_ratio.compare(find_r("huge"), "", counts, np.array(alphas), time_limit)
    return {figure.column: figure.value for figure in found}


@needs_r
def test_stars_on_log_ratios_agrees_with_huge(shared):
    counts = pd.read_csv(shared / "data" / "amgut.csv.gz").to_numpy()[:, :50]
    found = figures(counts, [0.7, 0.4, 0.25, 0.1], 120)
    assert found[FINISHED] == 5
    assert 0.1 < found["maxdet's alpha"] == found["huge's alpha"] < 0.7
    assert found["Largest difference in instability"] < 2e-3
    assert found["Largest relative difference in mean edges"] < 0.01


@needs_r
def test_a_stopped_huge_gives_no_time_and_no_agreement():
    found = figures(log_ratio.generated_counts(10, 40), [0.5, 0.3], 0.01)
    assert found[FINISHED] == 0
    assert np.isnan(found["huge"])
    assert "huge's alpha" not in found
