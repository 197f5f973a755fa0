"""The library needs no compiler: on each platform, what an installer picks has wheels."""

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


def resolve(requirements, platform, python, *options):
    if not (uv := shutil.which("uv")):
        pytest.skip("uv is not on the PATH")
    target = ["--python-platform", platform, "--python-version", python, "--python", sys.executable]
    command = [uv, "pip", "compile", requirements, "--no-header", "--no-annotate"]
    return subprocess.run([*command, *target, *options], cwd=ROOT, capture_output=True, text=True)


def resolve_to_wheels(pins, folder, platform, python):
    """The versions are fixed, so the resolver cannot go back to an older one that has a wheel."""
    (folder / "pins.txt").write_text(pins)
    return resolve(folder / "pins.txt", platform, python, "--no-deps", "--only-binary", ":all:")


@pytest.mark.slow
@pytest.mark.parametrize("python", ["3.11", "3.13"])
@pytest.mark.parametrize("platform", ORDERINGS)
def test_a_plain_install_picks_wheels_alone(platform, python, tmp_path):
    picked = resolve("pyproject.toml", platform, python)
    assert picked.returncode == 0, picked.stderr
    packages = {line.partition("==")[0] for line in picked.stdout.splitlines()}
    assert "numba" in packages
    assert packages & {"suitesparse-amd", "pymetis"} == ORDERINGS[platform]
    checked = resolve_to_wheels(picked.stdout, tmp_path, platform, python)
    assert checked.returncode == 0, checked.stderr


@pytest.mark.slow
def test_a_version_without_a_wheel_is_noticed(tmp_path):
    checked = resolve_to_wheels("llvmlite==0.46.0", tmp_path, "x86_64-apple-darwin", "3.13")
    assert checked.returncode != 0 and "wheel" in checked.stderr
