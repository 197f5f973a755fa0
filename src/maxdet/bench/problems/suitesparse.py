"""Matrices of the SuiteSparse collection."""

import os
import subprocess
import sys
import tarfile
from functools import partial
from pathlib import Path

from scipy import sparse

from maxdet.bench.problems.download import Unavailable, obtain
from maxdet.bench.storage import Record
from maxdet.io.matrix_market import parse_matrix
from maxdet.io.source import check_unpacked, reading
from maxdet.runtime.errors import InputError


def fetch_matrix(group: str, name: str, settings: Record) -> sparse.coo_array:
    origin = partial(_look_up, group, name, settings)
    member = Path(name) / f"{name}.mtx"
    text = obtain(f"MM/{group}/{name}.tar.gz", origin, partial(_member, member), settings)
    return parse_matrix(text, member)


def _member(member: Path, filename: Path) -> str:
    """An archive may hold right-hand sides and coordinates too. Nothing is extracted to disk."""
    with reading(filename, "archive"), tarfile.open(filename, "r:gz") as archive:
        for item in archive:
            check_unpacked(filename, item.offset_data + item.size, filename.stat().st_size)
            if Path(item.name) == member and item.isfile() and (file := archive.extractfile(item)):
                return file.read().decode("ascii", "replace")
    raise InputError(f"The archive does not hold {member}.")


def _look_up(group: str, name: str, settings: Record) -> str:
    site, limits = settings["site"].rstrip("/"), settings["download"]
    home = str(Path(settings["cache"]).resolve() / "ssgetpy")
    for _ in range(limits["retries"] + 1):
        try:
            found = subprocess.run(
                [sys.executable, "-m", "maxdet.bench.problems.lookup", site, group, name],
                env=os.environ | {"HOME": home, "APPDATA": home},
                capture_output=True,
                text=True,
                timeout=limits["timeout"] + 2,
                check=True,
            )
        except subprocess.SubprocessError:
            continue
        if url := found.stdout.strip():
            return url
        raise Unavailable(f"The collection's index has no matrix {group}/{name}.")
    raise Unavailable(f"The collection's index at {site} could not be read.")
