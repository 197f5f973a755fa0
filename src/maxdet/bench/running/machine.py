"""What a timing depends on."""

import os
import platform
import subprocess
from contextlib import suppress
from importlib import metadata
from pathlib import Path

import psutil
from threadpoolctl import threadpool_info

import maxdet
from maxdet.bench.storage import Record

_PACKAGES = ("numpy", "scipy", "numba", "scikit-sparse", "scikit-learn", "gglasso", "chompack")


def describe_machine(r_versions: Record | None = None) -> Record:
    versions = dict(r_versions or {})
    for name in _PACKAGES:
        with suppress(metadata.PackageNotFoundError):
            versions[name] = metadata.version(name)
    return {
        "cpu": _processor(),
        "ram_gb": round(psutil.virtual_memory().total / 1e9),
        "system": platform.system(),
        "commit": _commit(),
        "versions": {"maxdet": maxdet.__version__, "python": platform.python_version(), **versions},
    }


def describe_blas() -> str:
    """Every BLAS in this process, with the kernel that it chose."""
    found = {
        f"{pool['internal_api']} {pool['version']} {pool.get('architecture') or ''}".strip()
        for pool in threadpool_info()
        if pool["user_api"] == "blas"
    }
    listed = "; ".join(sorted(found))
    return f"{listed} (forced)" if "OPENBLAS_CORETYPE" in os.environ else listed


def _processor() -> str:
    from llvmlite import binding

    lines = Path("/proc/cpuinfo").read_text().splitlines() if platform.system() == "Linux" else []
    names = [line.split(":", 1)[1].strip() for line in lines if line.startswith("model name")]
    return f"{names[0] if names else platform.machine()} ({binding.get_host_cpu_name()})"


def _commit() -> str | None:
    """The last that changed maxdet's source, marked if that has uncommitted changes.

    Committing one suite's results thus does not set it apart from the next suite.
    """

    def git(*arguments: str) -> str:
        folder = Path(maxdet.__file__).parent
        return subprocess.check_output(
            ["git", *arguments], cwd=folder, text=True, stderr=subprocess.DEVNULL
        )

    try:
        git("ls-files", "--error-unmatch", "__init__.py")
        last = git("log", "-1", "--format=%H", "--", ".")[:12]
        return f"{last}-dirty" if git("status", "--porcelain", ".") else last
    except (OSError, subprocess.CalledProcessError):
        return None
