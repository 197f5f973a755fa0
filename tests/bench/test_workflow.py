"""The workflow, run as a user would."""

import os
import re
import shutil
import signal
import subprocess
import sys
import time

import pandas as pd
import pytest
from oracles import ROOT, random_samples

from maxdet.bench.plan import make_plan
from maxdet.bench.settings import load_settings
from maxdet.bench.storage import read_json, write_json

COMMAND = [sys.executable, "-m", "maxdet", "reproduce", "mine.yaml", "--cores", "1"]
BASE = "equivalence: false\nsamples: 200\nproblems: [GL]\n"
FAULTY = {
    "hangs": ("import time; time.sleep(999)", "timeout"),
    "crashes": ("import os; os.abort()", "error"),
    "raises": ("raise RuntimeError('<no>')", "error"),
    "hoards": ("import numpy, time; kept = numpy.ones(2 * 10**8); time.sleep(999)", "memory"),
    "gives_nan": ("import numpy; return numpy.full((task.n, task.n), numpy.nan)", "error"),
    "indefinite": ("import numpy; return -numpy.eye(task.n)", "not_converged"),
    "absent": ("pass\nimport no_such_package", "unavailable"),
}


def write_suite(folder, config):
    """The suite `test` has tried the stage that compiles, which these can then do without."""
    (folder / "mine.yaml").write_text(BASE + config)
    (folder / "results/mine").mkdir(parents=True, exist_ok=True)
    write_json(folder / "results/mine/compilation.json", {"seconds": 1.0, "cached": True})


def run(folder, config, *options):
    write_suite(folder, config)
    done = subprocess.run([*COMMAND, *options], cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return pd.read_csv(folder / "results/mine/runs.csv"), done.stderr + done.stdout


def stamps(folder):
    return {path: path.stat().st_mtime_ns for path in folder.glob("results/mine/records/*.json")}


def test_the_suite_test_gave_everything():
    if not (folder := ROOT / "results" / "test").exists():
        pytest.skip("./run test makes it")
    runs = pd.read_csv(folder / "runs.csv")
    assert set(runs["status"]) == {"ok"}
    objectives = runs.pivot_table("objective", ["study", "instance", "problem"], "method")
    for study, ours in (("banded", "mdmc"), ("graphs", "exact")):
        assert list(objectives.loc[study, ours]) == pytest.approx(
            list(objectives.loc[study, "quic"])
        )
    assert runs.loc[runs["study"] == "screening", "pattern"].nunique() == 1
    assert len(list(ROOT.glob("figures/test/figure1[ab].p[dn][fg]"))) == 4
    assert not list(folder.rglob("*.npy"))
    assert (pd.read_csv(folder / "measurements.csv")["value"] > 0).sum() >= 3


def test_the_suite_test_gives_the_released_objectives():
    if not (folder := ROOT / "results" / "test").exists():
        pytest.skip("./run test makes it")
    released = pd.read_csv(ROOT / "tests/released/v1/objectives.csv")
    both = released.merge(pd.read_csv(folder / "runs.csv"), on=["instance", "problem", "method"])
    assert list(both["objective_y"]) == pytest.approx(list(released["objective"]), rel=1e-9)


@pytest.mark.slow
def test_a_faulty_method_costs_one_row(here):
    for name, (body, _) in FAULTY.items():
        (here / f"{name}.py").write_text(
            f"PROBLEMS = ['GL', 'MDMC']\ndef solve(task):\n    {body}\n"
        )
    config = f"""
graphs: [{{generator: chain, n: 20}}]
plugins: {[f"{name}.py" for name in FAULTY]}
methods: {[*FAULTY, "exact"]}
time_limits: {{hangs: 1}}
memory_limit_gb: 1.2
banded: {{sizes: [20, 40], methods: [hangs]}}
data: {{sets: [{{set: mine.csv, alphas: [0.1, 0.2]}}], methods: [hangs]}}
"""
    pd.DataFrame(random_samples(0, 50, 8)).add_prefix("v").to_csv(here / "mine.csv")
    runs, warnings = run(here, config)
    statuses = runs[runs["study"] == "graphs"].set_index("method")["status"].to_dict()
    assert statuses == {name: status for name, (_, status) in FAULTY.items()} | {"exact": "ok"}
    assert list(runs.loc[runs["study"] == "banded", "status"]) == ["timeout", "skipped"]
    assert warnings.count("pip install no_such_package") == 1
    data = pd.read_csv(here / "results/mine/data.csv", keep_default_na=False)
    data = data[["alpha", "status", "sec"]]
    assert data.to_numpy().tolist() == [[0.2, "timeout", "more than 1"], [0.1, "skipped", ""]]
    # What reaches a pipe is short, and the rest is in the log.
    assert warnings.count("\n") <= 80 and warnings.endswith("results/mine/report.html\n")
    assert 5 <= warnings.count(" jobs done: ") <= 10 and "Table 1\nfile name " in warnings
    assert (here / "results/mine/logs/snakemake.log").read_text().count("\n") > 300


def test_adding_a_graph_a_data_set_and_the_docs_method_runs_only_those(here, shared):
    config = "graphs:\n  - Newman/karate\n  - {generator: grid, n: 25, alpha: 0.125}\n"
    runs, warnings = run(here, config + "methods: [exact]")
    assert list(runs["status"]) == ["unavailable", "ok"]
    assert warnings.count("Newman/karate") == warnings.count("MAXDET_MIRROR") == 1
    assert runs["alpha"][1] == 0.125
    before = {path: stamp for path, stamp in stamps(here).items() if "grid" in path.name}

    (here / "my graph.csv").write_text("a,b\nb,c\nc,d\nd,a\n")
    pd.DataFrame(random_samples(0, 50, 8)).add_prefix("v").to_csv(here / "mine.csv")
    (method,) = re.findall(r"```python\n(.*?)```", (ROOT / "docs/benchmark.md").read_text(), re.S)
    (here / "ista.py").write_text(method)
    config += f"""  - my graph.csv
methods: [exact]
plugins: [ista.py]
data: {{sets: [{{set: mine.csv, alphas: [0.2]}}], methods: [exact, ista]}}
mirror: {shared / "mirror"}
"""
    runs, _ = run(here, config)
    assert list(runs["status"]) == ["ok"] * 5 and list(runs["n"]) == [34, 25, 4, 8, 8]
    assert runs["residual"].max() <= 1e-6 and method.count("\n") <= 40
    assert before.items() < stamps(here).items()
    for record in map(read_json, stamps(here)):
        assert len(record["repeats"]) > 1 and record["seconds"] == min(record["repeats"])


@pytest.mark.slow
def test_a_killed_suite_resumes_and_the_same_seeds_give_the_same_tables(here):
    config = "graphs: [{generator: grid, n: 30}]\nmethods: [mdmc]\nseeds: [0, 1, 2]"
    write_suite(here, config)
    with subprocess.Popen(COMMAND, start_new_session=True, stderr=subprocess.DEVNULL) as child:
        while not stamps(here) and child.poll() is None:
            time.sleep(0.05)
        time.sleep(os.getpid() % 30 / 15)
        os.killpg(child.pid, signal.SIGKILL)
    finished = stamps(here)
    assert 0 < len(finished) < 3 and all(read_json(path)["status"] == "ok" for path in finished)
    resumed, _ = run(here, config, "regressions")  # the rule that writes runs.csv
    assert finished.items() < stamps(here).items()
    shutil.rmtree(here / "results")
    answers = [column for column in resumed if not column.endswith(("seconds", "_mb"))]
    afresh, _ = run(here, config, "regressions")
    pd.testing.assert_frame_equal(resumed[answers], afresh[answers])
    assert resumed["objective"].nunique() == 3


@pytest.mark.slow
def test_slurm_is_asked_for_the_threads_of_the_config(here):
    pytest.importorskip("snakemake_executor_plugin_slurm")
    (here / "bin").mkdir()
    for program in ("sbatch", "sacct", "sacctmgr", "sinfo", "scontrol", "squeue", "scancel"):
        # A cluster that notes a job, and refuses it.
        noting = 'echo "$@" > job$$; mv job$$ jobs; exit 1' if program == "sbatch" else ""
        (here / "bin" / program).write_text(f"#!/bin/sh\n{noting}\n")
        (here / "bin" / program).chmod(0o755)
    write_suite(here, "measurements: [hardware]\n")
    options = ["--profile", ROOT / "workflows/profiles/slurm", "--config", "threads=999"]
    environment = os.environ | {"PATH": f"{here / 'bin'}:{os.environ['PATH']}"}
    with subprocess.Popen([*COMMAND[:-2], *options], env=environment) as workflow:
        deadline = time.monotonic() + 90
        while not (here / "jobs").exists() and time.monotonic() < deadline:
            time.sleep(0.1)
        workflow.kill()  # it would wait 40 s before it asked after its jobs
    assert "--cpus-per-task=999" in (here / "jobs").read_text()


@pytest.mark.slow
def test_a_failure_shows_its_cause(here):
    write_suite(here, "banded: {sizes: [20], methods: [mdmc]}")
    (name,) = make_plan(load_settings(ROOT, {"suite": "mine.yaml"}))["instances"]
    (here / f"results/mine/work/instance/{name}.npz").mkdir(parents=True)
    done = subprocess.run(COMMAND, capture_output=True, text=True)
    assert done.returncode == 1 and "IsADirectoryError" in done.stderr and not done.stdout
    assert done.stderr.count("\n") < 20 and "logs/snakemake.log" in done.stderr

    (here / "mine.yaml").write_text("sample: 3")
    done = subprocess.run(COMMAND, capture_output=True, text=True)
    assert done.returncode == 2 and done.stderr.startswith("maxdet: Config key sample")


@pytest.mark.slow
def test_threads_beyond_the_cores_are_not_cut_in_silence(here):
    (here / "mine.yaml").write_text(BASE + "threads: 999\n")
    done = subprocess.run([*COMMAND, "--dry-run"], capture_output=True, text=True, check=True)
    assert done.stderr.count("threads=999 is cut to 1") == 1
