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
from scipy import sparse
from sklearn.base import clone

import maxdet
from maxdet.bench.reporting.runs import load_runs
from maxdet.bench.suite import Suite
from maxdet.screening.passes import sweep
from maxdet.selection.resampling import runner

HERE = Path(__file__).parent
RELEASES = V1, V2 = HERE / "v1", HERE / "v2"  # written by commits 6e11776 and 9c20240
FACTS = {
    f"{release.name}/{name}": facts
    for release in RELEASES
    for name, facts in json.loads((release / "facts.json").read_text()).items()
}
for_each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda folder: folder.name)
pytestmark = pytest.mark.filterwarnings("ignore:The chosen alpha")  # the grids are tiny


def check_holds(found, expected, place=""):
    """Later releases may add fields. Computed ones may differ by rounding."""
    if isinstance(expected, dict):
        for key, item in expected.items():
            check_holds(found[key], item, f"{place}.{key}")
    elif isinstance(expected, list):
        for own, item in zip(found, expected, strict=True):
            check_holds(own, item, place)
    elif isinstance(expected, float):
        assert found == pytest.approx(expected, rel=1e-9, abs=1e-12, nan_ok=True), place
    else:
        assert found == expected, place


def unpickled(name):
    return pickle.loads((HERE / f"{name}.pickle").read_bytes())


@pytest.mark.parametrize("name", FACTS)
def test_pickles(name):
    check_holds(stored.facts(old := unpickled(name)), FACTS[name])
    check_holds(stored.facts(pickle.loads(pickle.dumps(old))), FACTS[name])


@pytest.mark.slow
@for_each_release
def test_pickles_open_before_anything_is_imported(release):
    script = "import pickle, sys; [pickle.load(open(name, 'rb')) for name in sys.argv[1:]]"
    files = sorted(release.glob("*.pickle"), reverse=True)
    assert subprocess.run([sys.executable, "-c", script, *files]).returncode == 0


@pytest.mark.parametrize("name", [name for name in FACTS if "/estimator" in name])
def test_a_pickled_estimator_can_be_cloned_and_fitted_again(name):
    for estimator in (unpickled(name), clone(unpickled(name))):
        again = stored.facts(estimator.fit(stored.TABLE).precision_)
        np.testing.assert_allclose(again, FACTS[name]["precision_"], atol=1e-6)


@pytest.mark.parametrize("name", [name for name in FACTS if "/result" in name])
def test_saved_estimates(name):
    check_holds(stored.facts(maxdet.GraphicalLassoResult.load(HERE / f"{name}.npz")), FACTS[name])


@for_each_release
@pytest.mark.parametrize("name", stored.SCREENINGS)
def test_a_checkpoint_is_resumed_and_not_recomputed(release, name, tmp_path, monkeypatch):
    screen, counts = stored.SCREENINGS[name], np.load(release / "counts.npy")
    fresh = screen(counts, tmp_path / "fresh")
    shutil.copytree(release / "checkpoints", tmp_path / "old")
    monkeypatch.setattr(sweep, "screen_tile", lambda *_: pytest.fail("A tile was computed again."))
    resumed = screen(counts, tmp_path / "old")
    new, old = (getattr(made, "matrix", getattr(made, "precision", 0)) for made in (fresh, resumed))
    assert resumed.n_edges == fresh.n_edges > 0 and abs(new - old).max() < 1e-9


@pytest.mark.parametrize("name", stored.RESAMPLINGS)
def test_resamples_are_resumed_and_not_recomputed(name, tmp_path, monkeypatch):
    shutil.copytree(V2 / "checkpoints", tmp_path / "old")
    monkeypatch.setattr(runner, "carry_out", lambda *_: pytest.fail("A resample was fitted again."))
    if name == "bootstrap":
        # This release named its files for every bit of their start, which varies with the CPU.
        start, run = sparse.load_npz(V2 / "bootstrap-start.npz"), runner.Runner.run

        def from_that_start(self, count, task):
            assert abs(task(0).start - start).max() < 1e-8
            return run(self, count, lambda number: task(number)._replace(start=start))

        monkeypatch.setattr(runner.Runner, "run", from_that_start)
    table = stored.RESAMPLINGS[name](np.load(V2 / "counts.npy"), tmp_path / "old")
    check_holds(stored.facts(table), json.loads((V2 / "resampled.json").read_text())[name])


@for_each_release
def test_run_records(release):
    expected = pd.read_csv(release / "run/runs.csv").dropna(axis="columns", how="all")
    runs = load_runs(Suite(release / "run"))[list(expected)]
    pd.testing.assert_frame_equal(runs.astype(expected.dtypes), expected)


@pytest.mark.slow
def test_a_suite_file_and_its_plug_in_run_and_finished_runs_are_kept(here):
    for name in ("suite.yaml", "plugin.py"):
        shutil.copy(V1 / name, here)
    (records := here / "results/suite/records").mkdir(parents=True)
    (first,), (second,) = V1.glob("run/records/*-exact-*"), V2.glob("run/records/*-mdmc-*")
    for finished in (first, second):
        shutil.copy(finished, records)
    subprocess.run([sys.executable, "-m", "maxdet", "reproduce", "suite.yaml"], check=True)
    for finished in (first, second):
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
    public = {f"{m.__name__}.{name}" for m in (maxdet, maxdet.sklearn) for name in m.__all__}
    for made in stored.objects().values():
        Noting(io.BytesIO(pickled := pickle.dumps(made))).load()
        assert stored.TABLE.iloc[7, 2].tobytes() not in pickled
    assert len(named) > 7 and named <= public
    assert stored.TABLE.iloc[7, 2].tobytes() in (V1 / "estimator-mdmc.pickle").read_bytes()
