"""The wheel, installed outside the checkout."""

import os
import shutil
import subprocess

import pandas as pd
import pytest
from oracles import ROOT, random_samples


def test_the_wheel_fits_from_a_read_only_install_and_reproduces(here):
    if not (uv := shutil.which("uv")):
        pytest.skip("uv is not on the PATH")
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    environment["XDG_CACHE_HOME"] = str(here / "cache")

    def run(*command, **options):
        done = subprocess.run(command, capture_output=True, text=True, **options)
        assert done.returncode == 0, done.stderr
        return done

    run(uv, "build", "--no-build-isolation", "--out-dir", "dist", ROOT)  # by way of the sdist
    (wheel,) = here.glob("dist/*.whl")
    run(uv, "venv", "--python", ROOT / ".venv", "env")
    install = (
        uv,
        "pip",
        "install",
        "--python",
        "env",
        "--compile-bytecode",
        "-c",
        ROOT / "requirements.txt",
    )
    run(*install, "--only-binary", ":all:", wheel)
    (package,) = here.glob("env/lib/*/site-packages/maxdet")
    assert (package / "py.typed").exists()

    maxdet = here / "env/bin/maxdet"
    refused = subprocess.run([maxdet, "reproduce"], capture_output=True, text=True)
    assert refused.returncode == 2 and "[bench]" in refused.stderr
    run(*install, f"{wheel}[bench]")
    for folder in list(package.rglob("__pycache__")):  # permissions would not stop root
        shutil.rmtree(folder)
        folder.touch()

    pd.DataFrame(random_samples(0, 50, 6)).add_prefix("v").to_csv("data.csv")
    fit = (maxdet, "fit", "data.csv", "--alpha", "0.05", "--out", "-")
    first, second = run(*fit, env=environment), run(*fit, env=environment)
    assert "Certified" in first.stderr and first.stdout == second.stdout
    assert "Compiling" in first.stderr and "Compiling" not in second.stderr

    # The suite needs every kernel, which would take minutes to compile again.
    for blocked in list(package.rglob("__pycache__")):
        blocked.unlink()
    source = ROOT / "src/maxdet"
    for compiled in source.rglob("__pycache__/*.nbc"):
        (copy := package / compiled.relative_to(source)).parent.mkdir(exist_ok=True)
        shutil.copy(compiled, copy)
    (empty := here / "empty").mkdir()
    run(maxdet, "reproduce", "test", cwd=empty, env=environment)
    assert set(pd.read_csv(empty / "results/test/runs.csv")["status"]) == {"ok"}
    assert (empty / "results/test/report.html").exists()
