"""--by."""

import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from joint_oracles import grouped_samples

import maxdet

SAMPLES, CODES = grouped_samples(0, [50, 40, 60], 6)
TABLE = pd.DataFrame(SAMPLES).add_prefix("v").assign(arm=np.array(["b", "a,=1", "c"])[CODES])


@pytest.fixture
def fit(command):
    TABLE.to_csv("data.csv", index=False)
    return lambda flags: command(f"fit data.csv --standardize {flags}")


def test_the_table_is_that_of_the_library(fit):
    flags = "--alpha 0.03 --coupling 0.02 --joint sequential --weights samples"
    status, out, err = fit(f"--by arm {flags} --out - --plot arms.svg")
    model = 0.03, 0.02, "sequential", "samples"
    expected = maxdet.joint_graphical_lasso(TABLE, "arm", *model, standardize=True).edges()
    pd.testing.assert_frame_equal(pd.read_csv(io.StringIO(out)), expected, atol=1e-6)
    assert status == 0 and Path("arms.svg").stat().st_size
    assert f"150 samples in 3 groups, {len(expected)} edges" in err and "Certified optimal" in err


def test_ebic_chooses_and_the_estimate_is_saved(fit):
    assert fit("--by arm --select ebic --gamma 0.25 --out joint.npz")[0] == 0
    saved = maxdet.JointResult.load("joint.npz")
    expected = maxdet.joint_graphical_lasso(TABLE, "arm", gamma=0.25, standardize=True)
    assert saved.search["ebic"].min() == pytest.approx(expected.search["ebic"].min())
    assert list(saved.precisions) == ["b", "a,=1", "c"]


def test_labels_may_come_from_a_sample_sheet(command):
    named = TABLE.rename(index="s{}".format).rename_axis("sample")
    named.drop(columns="arm").to_csv("data.csv")
    named[["arm"]][::-1].to_csv("sheet.csv")
    flags = "--by arm --covariate-file sheet.csv --alpha 0.1 --coupling 0.1 --out joint.npz"
    assert command(f"fit data.csv {flags}")[0] == 0
    assert maxdet.JointResult.load("joint.npz").n_samples == {"b": 50, "a,=1": 40, "c": 60}


def test_a_fit_that_has_not_converged_is_written_with_its_status(fit):
    status, _, err = fit("--by arm --alpha 0.1 --coupling 0.1 --max-iter 0 --out edges.csv")
    assert status == 3 and "Not converged" in err and Path("edges.csv").exists()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--alpha 0.1 --coupling 0", "--coupling needs --by."),
        ("--alpha 0.1 --joint fused", "--joint needs --by."),
        ("--by arm --fdr 0.1", "--fdr is for one network"),
        ("--by arm --select stars", "--select stars is for one network"),
        ("--by arm --alpha 0.1 --bootstrap 9", "--bootstrap is for one network"),
        ("--by arm --alpha 0.1 --coupling -1", "--coupling"),
        ("--by arm --alpha 0.1 --out edges.graphml", "write .csv, .tsv or .npz"),
        ("--by site --alpha 0.1", "site"),
    ],
)
def test_refusals(fit, flags, message):
    status, _, err = fit(f"--out edges.csv {flags}")
    assert status == 2 and message in err and not list(Path().glob("edges.*"))
