"""Compiled kernels are kept, and are never those of another build."""

import os
import shutil
import subprocess
import sys
import venv

import pytest
from oracles import ROOT

# `summed` calls a kernel of another file, which reads a constant from a third.
FILES = {
    "constant": "STEP = {step}\n",
    "callee": """from maxdet.runtime.constant import STEP
from maxdet.runtime.jit import kernel
@kernel
def stepped(x):
    return {sign}x + STEP
""",
    "caller": """from maxdet.runtime import (
    callee,
)
from maxdet.runtime.jit import kernel
@kernel
def summed(x):
    return callee.stepped(x)
""",
}
CALL = "from maxdet.runtime.caller import summed as f; print(f(10), len(f.stats.cache_hits))"


def write_build(folder, step=1, sign=""):
    for name in ("src", "config", "profiles", "workflows"):
        skipped = shutil.ignore_patterns("__pycache__")
        shutil.copytree(ROOT / name, folder / name, ignore=skipped, dirs_exist_ok=True)
    for name in ("pyproject.toml", "README.md", "Snakefile"):
        shutil.copy(ROOT / name, folder)
    for name, template in FILES.items():
        (folder / f"src/maxdet/runtime/{name}.py").write_text(template.format(step=step, sign=sign))
    return folder / "src"


def call(library, prelude="", **environment):
    environment = os.environ | {"PYTHONPATH": str(library)} | environment
    environment.pop("NUMBA_CACHE_DIR", None)
    command = [sys.executable, "-B", "-c", prelude + CALL]
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.split(), done.stderr


@pytest.mark.slow
def test_a_build_installed_over_another_runs_its_own_code(here):
    venv.create("env")
    (library,) = here.glob("env/lib/*/site-packages")

    def install(**changes):
        write_build(here, **changes)
        pip = [sys.executable, "-m", "pip", "--quiet"]
        subprocess.run([*pip, "wheel", "--no-deps", "--no-build-isolation", "."], check=True)
        options = ["--no-deps", "--no-compile", "--force-reinstall", *here.glob("*.whl")]
        subprocess.run([*pip, "--python", "env", "install", *options], check=True)

    install()
    assert [call(library)[0] for _ in range(2)] == [["11", "0"], ["11", "1"]]
    install(sign="-")
    assert list(library.rglob("caller.*.nbc")) and call(library)[0] == ["-9", "0"]
    install(sign="-", step=2)
    assert call(library)[0] == ["-8", "0"]
    (entry,) = library.rglob("caller.*.nbc")  # those of older builds are gone
    entry.write_bytes(entry.read_bytes()[:100])
    assert [call(library)[0] for _ in range(2)] == [["-8", "0"], ["-8", "1"]]


@pytest.mark.slow
def test_a_full_disk_costs_one_warning(tmp_path):
    limit = "import resource as r; r.setrlimit(r.RLIMIT_FSIZE, (100, 100)); "
    printed, warned = call(write_build(tmp_path), limit)
    assert printed == ["11", "0"] and warned.count("cannot be kept (File too large)") == 1
    assert not list(tmp_path.rglob("*.nbc"))


@pytest.mark.slow
def test_no_writable_folder_costs_one_warning(tmp_path):
    library = write_build(tmp_path)
    (blocked := library / "maxdet/runtime/__pycache__").touch()  # permissions do not stop root
    printed, warned = call(library, XDG_CACHE_HOME=str(blocked), HOME=str(blocked))
    assert printed == ["11", "0"] and warned.count("Set NUMBA_CACHE_DIR") == 1


def test_a_kernel_that_is_loaded_after_its_caller_can_return_an_array(here):
    (here / "views.py").write_text(
        """import numpy as np
from maxdet.runtime.jit import kernel
@kernel
def rest(a):
    return a[1:]
@kernel
def second(a):
    return rest(a)[0]
print(second(np.arange(3)), rest(np.arange(3)), len(rest.stats.cache_hits))
"""
    )
    printed = [subprocess.check_output([sys.executable, "views.py"], text=True) for _ in range(2)]
    assert printed == ["1 [1 2] 0\n", "1 [1 2] 1\n"]
