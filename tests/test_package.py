"""The wheel, installed outside the checkout."""

import os
import shutil
import subprocess
import sys

import pandas as pd
import pytest
from numba.core.caching import UserWideCacheLocator
from oracles import ROOT, random_samples

pytestmark = pytest.mark.slow


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return done


def make_read_only(package):
    """Permissions would not stop root, so a file takes the place of each cache folder."""
    for marker in package.rglob("__init__.py"):
        shutil.rmtree(folder := marker.with_name("__pycache__"), ignore_errors=True)
        folder.touch()


def lend_kernels(package, cache, but):
    """Put the checkout's kernels in the user's cache. Compiling them again would take minutes."""
    source = ROOT / "src/maxdet"
    for compiled in source.rglob("__pycache__/*.nbc"):
        module = compiled.parents[1].relative_to(source) / compiled.name.partition(".")[0]
        if module.as_posix() != but:
            place = UserWideCacheLocator.get_suitable_cache_subpath(f"{package / module}.py")
            (cache / place).mkdir(parents=True, exist_ok=True)
            shutil.copy(compiled, cache / place)


def test_the_wheel_fits_from_a_read_only_install_and_reproduces(here):
    if not (uv := shutil.which("uv")):
        pytest.skip("uv is not on the PATH")
    dropped = ("PYTHONPATH", "PYTHONDONTWRITEBYTECODE", "NUMBA_CACHE_DIR")
    environment = {name: value for name, value in os.environ.items() if name not in dropped}
    environment["XDG_CACHE_HOME"] = str(here / "cache")
    # Bytecode is made once, and only for the modules that are used.
    environment["PYTHONPYCACHEPREFIX"] = str(here / "bytecode")

    run(uv, "build", "--no-build-isolation", "--out-dir", "dist", ROOT)  # by way of the sdist
    (wheel,) = here.glob("dist/*.whl")
    run(uv, "venv", "--python", sys.executable, "env")
    install = (uv, "pip", "install", "--python", "env", "-c", ROOT / "requirements.txt")
    run(*install, "--only-binary", ":all:", wheel)
    (package,) = here.glob("env/lib/*/site-packages/maxdet")
    assert (package / "py.typed").exists()

    maxdet = here / "env/bin/maxdet"
    refused = subprocess.run([maxdet, "reproduce"], capture_output=True, text=True, env=environment)
    assert refused.returncode == 2 and "[bench]" in refused.stderr
    run(*install, f"{wheel}[bench]")
    make_read_only(package)
    lend_kernels(package, here / "cache/numba", but="problem/moments")

    pd.DataFrame(random_samples(0, 50, 6)).add_prefix("v").to_csv("data.csv")
    fit = (maxdet, "fit", "data.csv", "--alpha", "0.05", "--out", "-")
    first, second = run(*fit, env=environment), run(*fit, env=environment)
    assert "Certified" in first.stderr and first.stdout == second.stdout
    assert "Compiling" in first.stderr and "Compiling" not in second.stderr
    assert list(here.glob("cache/numba/*/moments.*.nbc"))

    (empty := here / "empty").mkdir()
    # The whole suite has run in the checkout. One graph shows that the wheel has all its parts.
    one_graph = ["graphs=[{generator: grid, n: 150, problems: [GL]}]", "equivalence=False"]
    one_graph += ["methods=[mdmc, quic]"]  # the fit above was the exact solver's
    no_others = ["measurements=[]", "banded={sizes: []}", "screening={graphs: []}"]
    fewer = ["--config", *one_graph, *no_others]
    run(maxdet, "reproduce", "test", *fewer, cwd=empty, env=environment)
    assert set(pd.read_csv(empty / "results/test/runs.csv")["status"]) == {"ok"}
    assert (empty / "results/test/report.html").exists()
