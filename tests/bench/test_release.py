"""Running another build beside this one. To spare compiling, this build stands in for it."""

import numpy as np
import psutil
import pytest
from oracles import ROOT

import maxdet
from maxdet.bench.measurements import busy_machine
from maxdet.bench.plan import make_plan
from maxdet.bench.running import builds
from maxdet.bench.settings import load_settings


def released_runs(**overrides):
    runs = make_plan(load_settings(ROOT, overrides))["runs"]
    return {
        name: run["released_commit"] for name, run in runs.items() if run["method"] == "released"
    }


def test_another_commit_names_other_records():
    latest = released_runs(suite="release")
    other = released_runs(suite="release", released_commit="a" * 40)
    assert len(latest) == len(other) == 13 and not set(latest) & set(other)
    assert {commit[:7] for commit in latest.values()} == {"9c20240"}
    with pytest.raises(maxdet.InputError, match="released_commit"):
        released_runs(suite="release", released_commit="--output=file")


def test_a_commit_that_is_not_at_hand_is_unavailable():
    with pytest.raises(ImportError, match="aaaaaaaaaaaa is not at hand"):
        builds.checked_out("a" * 40)


def test_a_folder_without_the_package_never_runs_the_installed_one(tmp_path):
    with pytest.raises(ImportError, match="did not start"):
        builds.Build(tmp_path, warm=False)


@pytest.mark.slow
def test_the_busy_machine_fills_its_table_and_leaves_no_process(monkeypatch):
    monkeypatch.setattr(busy_machine, "checked_out", lambda _: ROOT / "src")
    monkeypatch.setattr(busy_machine, "_REPEATS", 1)
    monkeypatch.setattr(busy_machine, "_SETTLING", 0)
    before = set(psutil.Process().children())
    settings = {"released_commit": "a" * 40}
    figures = list(busy_machine.measure(settings, n=20, samples=50, rivals=["released"]))
    assert len({(str(figure.row), figure.column) for figure in figures}) == 4 * 4
    assert np.min([figure.value for figure in figures]) > 0
    assert set(psutil.Process().children()) <= before
