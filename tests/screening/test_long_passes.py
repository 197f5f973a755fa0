"""Progress, Ctrl-C, checkpoints and clusters."""

import os
import signal
import subprocess
import sys
import threading
import time

import numpy as np
import pytest
from oracles import random_samples

import maxdet
from maxdet.cli.main import main
from maxdet.runtime import progress
from maxdet.screening.passes import checkpoint, cluster, sweep

SMALL_TILES = {"memory_limit": 3e7}


@pytest.fixture(scope="module")
def data():
    return random_samples(0, 200, 1500)


@pytest.fixture
def tiles(monkeypatch):
    """The tiles computed in this process."""
    seen, screen_tile = [], sweep.screen_tile
    monkeypatch.setattr(sweep, "screen_tile", lambda *a: seen.append(a[0].start) or screen_tile(*a))
    return seen


def after_some_tiles(monkeypatch, count, action):
    saved, save = [], checkpoint.Checkpoint.save

    def saving(*arguments):
        saved.append(save(*arguments))
        if len(saved) == count:
            action()

    monkeypatch.setattr(checkpoint.Checkpoint, "save", saving)
    return saved


def same(first, second):
    return first.n_edges > 0 and (first.matrix != second.matrix).nnz == 0


@pytest.mark.parametrize("choice", [{"alpha": 0.2}, {"n_edges": 900}])
def test_a_killed_pass_resumes(data, tmp_path, monkeypatch, tiles, choice):
    expected = maxdet.threshold(data, **choice, **SMALL_TILES)
    total = len(tiles)
    after_some_tiles(monkeypatch, 4, sys.exit)
    with pytest.raises(SystemExit):
        maxdet.threshold(data, **choice, checkpoint=tmp_path, **SMALL_TILES)
    next(tmp_path.glob("*/*.npz")).write_bytes(b"damaged")
    tiles.clear()
    assert same(maxdet.threshold(data, **choice, checkpoint=tmp_path, **SMALL_TILES), expected)
    assert len(tiles) == total - 3


def test_a_checkpoint_of_other_data_or_settings_is_not_used(data, tmp_path, tiles):
    changed = data.copy()
    changed[[100, 101], 700] = changed[[101, 100], 700]  # the same means and variances
    calls = [(data, {}), (changed, {}), (data, {"alpha": 0.21}), (data, {"standardize": True})]
    for samples, settings in [*calls, (data, {"assume_centered": True})]:
        tiles.clear()
        maxdet.threshold(samples, checkpoint=tmp_path, **{"alpha": 0.2} | settings)
        assert tiles


def test_the_bar_shows_the_time_remaining(data, monkeypatch, capsys):
    monkeypatch.setattr(progress, "_DELAY", 0)
    maxdet.threshold(data, 0.2, progress=True)
    assert "Screening: 100%" in (shown := capsys.readouterr().err) and "<00:00" in shown


@pytest.mark.slow
def test_ctrl_c_ends_a_pass_that_would_take_many_minutes():
    script = """if True:
        import numpy as np, maxdet
        line = np.random.default_rng(0).standard_normal(2_000_000)
        data = np.lib.stride_tricks.as_strided(line, (2000, 400_000), (8 * 701, 8))
        maxdet.threshold(data[:, :4000], 0.5)
        print(flush=True)
        maxdet.threshold(data, 0.5)
    """
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    restore = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)  # noqa: E731
    with subprocess.Popen([sys.executable, "-c", script], preexec_fn=restore, **pipes) as child:
        try:
            child.stdout.readline()
            time.sleep(4)
            child.send_signal(signal.SIGINT)
            assert b"KeyboardInterrupt" in child.communicate(timeout=60)[1]
        finally:
            child.kill()


@pytest.fixture
def client():
    """One per test: a LocalCluster retires a worker that is absent 15 s after an earlier death."""
    distributed = pytest.importorskip("distributed")
    settings = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with (
        distributed.LocalCluster(n_workers=2, **settings) as local,
        distributed.Client(local) as own,
    ):
        yield own


def test_a_cluster_gives_the_local_result_and_quantises_once(data, client, monkeypatch):
    prepared, submit = [], client.submit

    def counting(function, *arguments, **keywords):
        if function is cluster._prepare:
            prepared.append(arguments[0])
        return submit(function, *arguments, **keywords)

    monkeypatch.setattr(client, "submit", counting)
    weights = 0.2 + np.add.outer(*[np.linspace(0, 0.05, 1500)] * 2)
    for choice in ({"alpha": 0.2}, {"n_edges": 900}, {"alpha": weights}):
        prepared.clear()
        remote = maxdet.threshold(data, **choice, client=client, **SMALL_TILES)
        assert same(remote, maxdet.threshold(data, **choice))
        assert len(prepared) == len(set(prepared)) > 1


def test_the_command_line_screens_on_a_cluster(data, client, here, tiles):
    np.save("data.npy", data)
    options = ["--alpha", "0.3", "--scheduler", client.scheduler.address, "--out", "x.npz"]
    assert main(["fit", "data.npy", *options]) == 0 and not tiles
    stored = maxdet.GraphicalLassoResult.load("x.npz")
    assert stored.objective == pytest.approx(maxdet.graphical_lasso(data, 0.3).objective)


def test_a_worker_killed_mid_pass_costs_nothing(data, client, tmp_path, monkeypatch):
    victim = next(iter(client.run(os.getpid).values()))
    saved = after_some_tiles(monkeypatch, 2, lambda: os.kill(victim, signal.SIGKILL))
    remote = maxdet.threshold(data, 0.2, client=client, checkpoint=tmp_path, **SMALL_TILES)
    assert len(saved) > 6 and same(remote, maxdet.threshold(data, 0.2))


@pytest.mark.parametrize("moment", ["while it is sent", "once it has arrived"])
def test_a_panel_whose_worker_dies_is_sent_again(data, client, monkeypatch, moment):
    victims, scatter, calls = client.run(os.getpid).values(), client.scatter, []

    def kill():
        for victim in victims:
            os.kill(victim, signal.SIGKILL)

    def fatal(*arguments, **keywords):
        calls.append(moment)
        if len(calls) != 2:
            return scatter(*arguments, **keywords)
        if moment == "while it is sent":
            for victim in victims:
                os.kill(victim, signal.SIGSTOP)
            threading.Timer(0.3, kill).start()
            return scatter(*arguments, **keywords)
        sent = scatter(*arguments, **keywords)
        kill()
        return sent

    monkeypatch.setattr(client, "scatter", fatal)
    remote = maxdet.threshold(data, 0.2, client=client, **SMALL_TILES)
    assert len(calls) > 2 and same(remote, maxdet.threshold(data, 0.2))


def test_a_cluster_that_never_takes_a_panel_is_an_error(data, client, monkeypatch):
    def refusing(*arguments, **keywords):
        raise ConnectionResetError("reset by peer")

    monkeypatch.setattr(client, "scatter", refusing)
    monkeypatch.setattr(cluster, "_PAUSE", 0)
    with pytest.raises(ConnectionError, match=r"cluster took no samples.*reset by peer"):
        maxdet.threshold(data, 0.2, client=client, **SMALL_TILES)
