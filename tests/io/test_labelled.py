"""Columns that label the samples, wherever a file has them."""

import numpy as np
import pandas as pd
import pytest

from maxdet.io.labelled import read_labelled_table
from maxdet.io.options import Reading
from maxdet.runtime.errors import InputError

ARMS = ["drug", "placebo", "drug", "placebo", "placebo", "drug"]
DOSES = [10, 2, 2, 10, 2, 10]


@pytest.fixture
def frame():
    values = np.random.default_rng(0).normal(size=(6, 3))
    frame = pd.DataFrame(values, [f"s{k}" for k in range(6)], ["x", "y", "z"])
    return frame.assign(arm=ARMS, dose=DOSES).rename_axis("id")


@pytest.mark.parametrize("transpose", [False, True])
def test_labels_are_taken_out_of_the_table(frame, tmp_path, transpose):
    (frame.T if transpose else frame).to_csv(tmp_path / "a.csv")
    reading = Reading(transpose=transpose, covariates=["z"])
    table, labels = read_labelled_table(tmp_path / "a.csv", reading, {"by": "arm", "at": "dose"})
    assert labels == {"by": ARMS, "at": DOSES}
    assert table.variables == ["x", "y"]
    assert list(table.covariates) == ["z"]
    assert "Left out as covariates and labels:" in " ".join(table.notes)


def test_labels_come_from_a_sample_sheet(frame, tmp_path):
    frame[["x", "y", "z"]].T.to_csv(tmp_path / "a.csv")
    frame[["arm", "dose"]][::-1].to_csv(tmp_path / "sheet.csv")
    reading = Reading(transpose=True, covariate_file=str(tmp_path / "sheet.csv"))
    assert read_labelled_table(tmp_path / "a.csv", reading, {"by": "arm"})[1] == {"by": ARMS}


def test_a_sample_without_a_label_is_refused_or_dropped(frame, tmp_path):
    frame.assign(arm=[None, *ARMS[1:]]).to_csv(tmp_path / "a.csv")
    with pytest.raises(InputError, match="--by 'arm' has no value for 1 of the 6 samples"):
        read_labelled_table(tmp_path / "a.csv", Reading(), {"by": "arm"})
    table, labels = read_labelled_table(tmp_path / "a.csv", Reading(missing="drop"), {"by": "arm"})
    assert labels == {"by": ARMS[1:]}
    assert len(table.values) == 5


@pytest.mark.parametrize(
    ("name", "message"),
    [("arms", "--by 'arms' matches no variable.*did you mean 'arm'"), ("[ad]*", "one column")],
)
def test_a_wrong_name_is_refused_under_its_own_flag(frame, tmp_path, name, message):
    frame.to_csv(tmp_path / "a.csv")
    with pytest.raises(InputError, match=message):
        read_labelled_table(tmp_path / "a.csv", Reading(), {"by": name})
