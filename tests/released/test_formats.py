"""What users stored with a release opens whole. `write_fixtures.py` made the files."""

import io
import json
import pickle
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import stored
from sklearn.base import clone

import maxdet
from maxdet.bench.reporting.runs import load_runs
from maxdet.bench.suite import Suite
from maxdet.screening.passes import sweep

V1 = Path(__file__).parent / "v1"
FACTS = json.loads((V1 / "facts.json").read_text())


def check_holds(found, expected, place=""):
    """Later releases may add fields. Computed ones may differ by rounding."""
    if isinstance(expected, dict):
        for key, item in expected.items():
            check_holds(found[key], item, f"{place}.{key}")
    elif isinstance(expected, list):
        for own, item in zip(found, expected, strict=True):
            check_holds(own, item, place)
    elif isinstance(expected, float):
        assert found == pytest.approx(expected, rel=1e-9, abs=1e-12), place
    else:
        assert found == expected, place


def unpickled(name):
    return pickle.loads((V1 / f"{name}.pickle").read_bytes())


@pytest.mark.parametrize("name", FACTS)
def test_pickles(name):
    check_holds(stored.facts(old := unpickled(name)), FACTS[name])
    check_holds(stored.facts(pickle.loads(pickle.dumps(old))), FACTS[name])


def test_pickles_open_before_anything_is_imported():
    script = "import pickle, sys; [pickle.load(open(name, 'rb')) for name in sys.argv[1:]]"
    files = sorted(V1.glob("*.pickle"), reverse=True)
    assert subprocess.run([sys.executable, "-c", script, *files]).returncode == 0


@pytest.mark.parametrize("name", [name for name in FACTS if name.startswith("estimator")])
def test_a_pickled_estimator_can_be_cloned_and_fitted_again(name):
    for estimator in (unpickled(name), clone(unpickled(name))):
        again = estimator.fit(stored.TABLE).precision_
        np.testing.assert_allclose(again, FACTS[name]["precision_"], atol=1e-6)


@pytest.mark.parametrize("name", [name for name in FACTS if name.startswith("result")])
def test_saved_estimates(name):
    check_holds(stored.facts(maxdet.GraphicalLassoResult.load(V1 / f"{name}.npz")), FACTS[name])


@pytest.mark.parametrize("name", stored.SCREENINGS)
def test_a_checkpoint_is_resumed_and_not_recomputed(name, tmp_path, monkeypatch):
    screen, counts = stored.SCREENINGS[name], np.load(V1 / "counts.npy")
    fresh = screen(counts, tmp_path / "fresh")
    shutil.copytree(V1 / "checkpoints", tmp_path / "old")
    monkeypatch.setattr(sweep, "screen_tile", lambda *_: pytest.fail("A tile was computed again."))
    resumed = screen(counts, tmp_path / "old")
    new, old = (getattr(made, "matrix", getattr(made, "precision", 0)) for made in (fresh, resumed))
    assert resumed.n_edges == fresh.n_edges > 0 and abs(new - old).max() < 1e-9


def test_run_records():
    expected = pd.read_csv(V1 / "run/runs.csv").dropna(axis="columns", how="all")
    runs = load_runs(Suite(V1 / "run"))[list(expected)]
    pd.testing.assert_frame_equal(runs.astype(expected.dtypes), expected)


def test_a_suite_file_and_its_plug_in_run_and_finished_runs_are_kept(here):
    for name in ("suite.yaml", "plugin.py"):
        shutil.copy(V1 / name, here)
    (records := here / "results/suite/records").mkdir(parents=True)
    (finished,) = V1.glob("run/records/*-exact-*")
    shutil.copy(finished, records)
    subprocess.run([sys.executable, "-m", "maxdet", "reproduce", "suite.yaml"], check=True)
    assert (records / finished.name).read_bytes() == finished.read_bytes()
    new, old = (pd.read_csv(folder / "runs.csv") for folder in (records.parent, V1 / "run"))
    answers = ["instance", "method", "status", "alpha", "objective", "edges"]
    pd.testing.assert_frame_equal(new[answers], old[answers], rtol=1e-8)


def test_a_new_pickle_names_public_classes_only_and_holds_no_samples():
    class Noting(pickle.Unpickler):
        def find_class(self, module, name):
            if module.startswith("maxdet"):
                named.add(f"{module}.{name}")
            return super().find_class(module, name)

    named = set()
    for made in stored.objects().values():
        Noting(io.BytesIO(pickled := pickle.dumps(made))).load()
        assert stored.TABLE.iloc[7, 2].tobytes() not in pickled
    assert len(named) > 7 and named <= {f"maxdet.{name}" for name in maxdet.__all__}
    assert stored.TABLE.iloc[7, 2].tobytes() in (V1 / "estimator-mdmc.pickle").read_bytes()
