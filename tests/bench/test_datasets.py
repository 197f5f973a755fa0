"""The public data load with their names, and after a plain installation."""

import os
import re
import subprocess
import sys
import tomllib
from importlib import metadata

import numpy as np
import pandas as pd
import pytest
from oracles import ROOT

from maxdet.bench import datasets

_WITHOUT = """
import sys
for module in sys.argv[1].split():
    sys.modules[module] = None  # which makes its import fail
from maxdet.bench import datasets
print(*(getattr(datasets, name)().shape for name in sys.argv[2:]))
"""


def modules_of_extras():
    def names(requirements):
        return {re.match(r"[\w-]+", line)[0].lower().replace("_", "-") for line in requirements}

    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    extras = set().union(*map(names, project["optional-dependencies"].values()))
    extras -= names(project["dependencies"])
    installed = metadata.packages_distributions()
    return [module for module, owners in installed.items() if names(owners) <= extras]


def load_without_extras(*names, **environment):
    blocked = modules_of_extras()
    assert {"sksparse", "snakemake"} <= set(blocked)
    command = [sys.executable, "-c", _WITHOUT, " ".join(blocked), *names]
    done = subprocess.run(command, env=os.environ | environment, capture_output=True, text=True)
    return done.stdout.strip() or done.stderr.strip().splitlines()[-1]


@pytest.fixture
def mirror(here, shared, monkeypatch):
    monkeypatch.setenv("MAXDET_MIRROR", str(shared / "mirror"))
    monkeypatch.setenv("MAXDET_OFFLINE", "1")


@pytest.mark.slow
def test_a_plain_installation_gets_as_far_as_the_download(here):
    printed = load_without_extras("leukaemia_genes", MAXDET_OFFLINE="1", MAXDET_MIRROR="")
    assert printed.endswith("ALL.rda is not at hand, and downloads are off.")


@pytest.mark.slow
def test_a_plain_installation_reads_the_tutorials_data(mirror):
    assert load_without_extras("stock_prices", "leukaemia_genes") == "(1258, 452) (128, 12625)"


def test_the_gut_counts(mirror, shared):
    counts, expected = datasets.gut_counts(), pd.read_csv(shared / "data/amgut.csv.gz")
    assert list(counts) == list(expected)
    np.testing.assert_array_equal(counts, expected)


def test_sachs(mirror, shared):
    for table, name in (
        (datasets.sachs_proteins(), "sachs_conditions"),
        (datasets.sachs_network(), "sachs_truth"),
    ):
        pd.testing.assert_frame_equal(table, pd.read_csv(shared / f"data/{name}.csv.gz"))
