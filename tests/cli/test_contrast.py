"""maxdet contrast."""

import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from oracles import random_samples

import maxdet

pytestmark = pytest.mark.filterwarnings("ignore:In the group")

VALUES = pd.DataFrame(random_samples(0, 120, 5)).add_prefix("v")
TABLE = VALUES.assign(arm=["=drug", "placebo"] * 60, patient=np.arange(120) // 2)


@pytest.fixture
def contrast(command):
    TABLE.to_csv("data.csv", index=False)
    return lambda flags: command(f"contrast data.csv --standardize --permutations 9 {flags}")


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        ("--exclude patient --alpha 0.1 --seed 2", {"alpha": 0.1, "seed": 2}),
        (
            "--subjects patient --n-alphas 5 --min-ratio 0.2 --gamma 0 --no-align",
            {"subjects": TABLE.patient, "alphas": 5, "min_ratio": 0.2, "gamma": 0, "align": False},
        ),
    ],
)
def test_the_table_is_that_of_the_library(contrast, flags, options):
    status, out, error = contrast(f"--by arm --out - {flags}")
    found = maxdet.compare_networks(
        VALUES, TABLE.arm, n_permutations=9, standardize=True, **options
    )
    assert status == 0
    pd.testing.assert_frame_equal(pd.read_csv(io.StringIO(out)), found.edges)
    assert f"{found.largest_difference:.4g}, p = {found.p_structure:.3g}." in error


def test_the_tests_are_printed_and_the_networks_drawn(contrast):
    status, out, _ = contrast("--by arm --subjects patient --alpha 0.1 --plot both.svg --quiet")
    assert status == 0
    assert out.startswith("Group '=drug': 60 samples")
    assert "Difference of global strength" in out
    assert "placebo" in Path("both.svg").read_text()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--by arms", "--by 'arms' matches no variable"),
        ("--by patient --exclude arm", "The group 0 has 2 samples"),
        ("--by patient --exclude arm --plot a.png", "1 to 36 networks"),
        ("--by arm --subjects arm", "one of its own"),
        ("--by arm --permutations 0", "--permutations must be"),
        ("--by arm --alpha 0.1 --n-alphas 5", "leave out --alpha"),
        ("--by arm --min-ratio 2", "--min-ratio must be below 1"),
        ("--by arm --out a.npz", "must end in .csv or .tsv"),
        ("--by arm --out data.csv", "is an input"),
    ],
)
def test_bad_flags_are_refused_and_nothing_is_written(contrast, flags, message):
    status, _, error = contrast(flags)
    assert status == 2
    assert message in error
    assert [file.name for file in Path().iterdir()] == ["data.csv"]
