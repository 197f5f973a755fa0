"""The library needs no compiler: on each platform, its dependencies resolve to wheels alone."""

import shutil
import subprocess
import sys

import pytest
from oracles import ROOT

ORDERINGS = {
    "x86_64-manylinux_2_28": {"suitesparse-amd", "pymetis"},
    "aarch64-manylinux_2_28": {"suitesparse-amd"},
    "aarch64-apple-darwin": {"suitesparse-amd", "pymetis"},
    "x86_64-apple-darwin": {"suitesparse-amd", "pymetis"},
    "x86_64-pc-windows-msvc": set(),
}


@pytest.mark.slow
@pytest.mark.parametrize("python", ["3.11", "3.13"])
@pytest.mark.parametrize("platform", ORDERINGS)
def test_wheels_alone_resolve(platform, python):
    if not (uv := shutil.which("uv")):
        pytest.skip("uv is not on the PATH")
    target = ["--python-platform", platform, "--python-version", python, "--python", sys.executable]
    command = [uv, "pip", "compile", "pyproject.toml", "--only-binary", ":all:", *target]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    packages = {line.partition("==")[0] for line in done.stdout.splitlines()}
    assert "numba" in packages
    assert packages & {"suitesparse-amd", "pymetis"} == ORDERINGS[platform]
