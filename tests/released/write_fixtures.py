"""Have the installed release write what users store: ``python write_fixtures.py FOLDER``.

Run it once for each release, in that release's own environment. Never rewrite an older folder.
"""

import json
import os
import pickle
import shutil
import subprocess
import sys
from pathlib import Path

import interface
import numpy as np
import stored
from scipy import sparse

import maxdet

SUITE = """format_version: 1
equivalence: false
samples: 200
repeat_for: 0
banded: {sizes: [30], bandwidth: 3, methods: [mdmc]}
graphs:
  - {generator: grid, n: 16, problems: [GL], methods: [exact, plugin]}
"""
PLUGIN = '''"""A user's own method."""

import maxdet
from maxdet.bench.task import Estimate, Task

PROBLEMS = ("GL",)
TOLERANCES = (1e-7,)
INSTALL = "nothing"


def prepare():
    pass


def memory(n):
    return 8 * n * n


def solve(task: Task):
    def block(covariance, penalty):
        result = maxdet.graphical_lasso(covariance, penalty, precomputed=True, tol=task.tol)
        return result.precision.toarray()

    return Estimate(task.by_component(block), off_the_clock=0.0, details={"newton_steps": 1})
'''


def write_objects():
    facts = {}
    for name, made in stored.objects().items():
        Path(f"{name}.pickle").write_bytes(pickle.dumps(made))
        if isinstance(made, maxdet.GraphicalLassoResult):
            made.save(f"{name}.npz")
        facts[name] = stored.facts(made)
    Path("facts.json").write_text(json.dumps(facts) + "\n")


def write_checkpoints():
    noise = np.random.default_rng(0).integers(-9, 10, (32, 401))
    np.save("counts.npy", counts := (noise[:, 1:] + noise[:, :-1]).astype(np.int8))
    for screen in stored.SCREENINGS.values():
        screen(counts, "checkpoints")
    tables = {name: run(counts, "checkpoints") for name, run in stored.RESAMPLINGS.items()}
    sparse.save_npz("bootstrap-start.npz", stored.bootstrap_start(counts))
    Path("resampled.json").write_text(json.dumps(stored.facts(tables)) + "\n")


def write_records():
    Path("suite.yaml").write_text(SUITE + "plugins: [plugin.py]\n")
    Path("plugin.py").write_text(PLUGIN)
    subprocess.run([sys.executable, "-m", "maxdet", "reproduce", "suite.yaml"], check=True)
    shutil.copytree("results/suite/records", "run/records")
    for name in ("plan.json", "runs.csv"):
        shutil.copy(f"results/suite/{name}", "run")
    for folder in ("results", "figures", ".snakemake"):
        shutil.rmtree(folder, ignore_errors=True)


if __name__ == "__main__":
    os.chdir(sys.argv[1])
    Path("interface.json").write_text(json.dumps(interface.describe(), indent=0) + "\n")
    write_objects()
    write_checkpoints()
    write_records()
