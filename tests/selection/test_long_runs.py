"""Threads, checkpoints, clusters, progress and Ctrl-C."""

import os
import signal
import subprocess
import sys
import time

import numpy as np
import pytest
from oracles import random_samples

import maxdet
from maxdet.runtime import progress
from maxdet.selection.resampling import checkpoint, runner

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning:test_long_runs")
DATA = random_samples(0, 150, 12)
COUNTS = np.round(20 * np.exp(DATA))
KINDS = ["cv", "stars", "stability", "bootstrap"]
AGES = np.random.default_rng(0).normal(size=150)


def table(kind, data=DATA, **options):
    if kind == "bootstrap":
        return maxdet.bootstrap_edges(data, 0.05, 20, **options)
    if kind == "stability":
        return maxdet.centrality_stability(data, n_resamples=20, alphas=5, **options).table
    return maxdet.select_alpha(data, kind, 20, 6, **options).table


@pytest.fixture
def tasks(monkeypatch):
    """The tasks carried out in this process."""
    seen, carry_out = [], runner.carry_out
    monkeypatch.setattr(runner, "carry_out", lambda *a: seen.append(a[1]) or carry_out(*a))
    return seen


def after_some_tasks(monkeypatch, count, action):
    saved, save = [], checkpoint.Checkpoint.save

    def saving(*arguments):
        saved.append(save(*arguments))
        if len(saved) == count:
            action()

    monkeypatch.setattr(checkpoint.Checkpoint, "save", saving)
    return saved


@pytest.mark.parametrize("kind", KINDS)
def test_the_threads_do_not_matter(kind):
    with maxdet.use_threads(1):
        expected = table(kind)
    with maxdet.use_threads(3):
        assert table(kind).equals(expected)


@pytest.mark.parametrize("kind", KINDS)
def test_a_killed_run_resumes(kind, tmp_path, monkeypatch, tasks):
    expected, total = table(kind), len(tasks)
    after_some_tasks(monkeypatch, 14, sys.exit)
    with maxdet.use_threads(1), pytest.raises(SystemExit):
        table(kind, checkpoint=tmp_path)
    files = sorted(tmp_path.glob("resamples-v1-*/*.npz"))
    files[0].write_bytes(b"damaged")
    np.savez(files[1], edges=np.array([print], object))  # only a pickle could hold this
    tasks.clear()
    assert table(kind, checkpoint=tmp_path).equals(expected)
    assert len(tasks) == total - 12


def test_a_checkpoint_serves_only_its_own_data_and_settings(tmp_path, tasks):
    changed = DATA.copy()
    changed[[100, 101], 7] = changed[[101, 100], 7]  # the same means and variances
    others = [{"X": changed}, {"alpha": 0.06}, {"seed": 1}, {"rough_tol": 1e-5}]
    others += [{key: True} for key in ("standardize", "assume_centered", "penalize_diagonal")]
    others += [{"correlation": "spearman"}, {"prior": np.eye(12, k=1)}, {"prior": np.eye(12, k=2)}]
    others += [{"covariates": AGES}, {"covariates": AGES[::-1]}, {"n_factors": 1}, {"n_factors": 2}]
    others += [{"X": COUNTS}, {"X": COUNTS, "transform": "clr"}]
    for options in [{}, *others, {"n_resamples": 4}]:  # the last has two of its resamples already
        tasks.clear()
        usual = {"X": DATA, "alpha": 0.05, "n_resamples": 2, "checkpoint": tmp_path}
        maxdet.bootstrap_edges(**usual | options)
        assert len(tasks) == 2


@pytest.mark.slow
def test_a_cluster_gives_the_local_result_even_if_workers_die(tmp_path, monkeypatch, tasks):
    distributed = pytest.importorskip("distributed")
    expected = {kind: table(kind) for kind in KINDS}
    adjustments = {"transform": "clr", "covariates": AGES, "n_factors": 1, "standardize": True}
    adjusted = table("stars", COUNTS, **adjustments)
    tasks.clear()
    settings = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with (
        distributed.LocalCluster(n_workers=2, **settings) as local,
        distributed.Client(local) as client,
    ):
        killed = []

        def kill_a_holder_of_the_samples():
            holders = next(on for key, on in client.who_has().items() if "Parcel" in key)
            killed.append(client.run(os.getpid)[holders[0]])
            os.kill(killed[0], signal.SIGKILL)

        after_some_tasks(monkeypatch, 2, kill_a_holder_of_the_samples)
        for kind in reversed(KINDS):
            assert table(kind, client=client, checkpoint=tmp_path).equals(expected[kind])
        assert table("stars", COUNTS, client=client, **adjustments).equals(adjusted)
    assert killed and not tasks
    assert all(table(kind, checkpoint=tmp_path).equals(expected[kind]) for kind in KINDS)
    assert not tasks


@pytest.mark.parametrize("kind", ["ebic", *KINDS])
def test_progress(kind, monkeypatch, capsys):
    monkeypatch.setattr(progress, "_DELAY", 0)
    table(kind, progress=True)
    assert " fits" in capsys.readouterr().err


@pytest.mark.slow
def test_a_profiler_can_follow_resamples():
    script = """if True:
        import sys
        from maxdet.selection.resampling.threads import side_by_side
        results = list(side_by_side(abs, [-1, -2], 1))
        sys.setprofile(lambda *_: None)
        print((lambda: results)())
    """
    ran = subprocess.run([sys.executable, "-c", script], capture_output=True, timeout=30)
    assert ran.stdout.strip() == b"[1, 2]"


@pytest.mark.slow
def test_ctrl_c_ends_the_process_while_threads_are_in_long_tasks():
    script = """if True:
        import numpy as np, maxdet
        from maxdet.selection import stars
        data = np.random.default_rng(0).standard_normal((100, 300))
        maxdet.select_alpha(data, "stars", [0.25, 0.2], 2)
        read = stars.edge_keys
        stars.edge_keys = lambda *given: print(flush=True) or read(*given)
        with maxdet.use_threads(2):
            maxdet.select_alpha(data, "stars", np.geomspace(0.25, 0.1, 20_000))
    """
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    restore = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)  # noqa: E731
    with subprocess.Popen([sys.executable, "-c", script], preexec_fn=restore, **pipes) as child:
        try:
            child.stdout.readline()
            time.sleep(0.5)
            child.send_signal(signal.SIGINT)
            assert b"KeyboardInterrupt" in child.communicate(timeout=10)[1]
        finally:
            child.kill()
