"""Matrices of the SuiteSparse collection."""

import subprocess
import sys
import tarfile
from contextlib import suppress
from functools import partial
from pathlib import Path

from scipy import sparse

from maxdet.bench.problems.checksums import PATTERN_CHECKSUMS
from maxdet.bench.problems.download import Unavailable, obtain
from maxdet.bench.problems.patterns import checksum, upper_graph
from maxdet.bench.storage import Record
from maxdet.io.matrix_market import parse_matrix
from maxdet.io.source import check_unpacked, reading
from maxdet.runtime.errors import InputError


def fetch_matrix(group: str, name: str, settings: Record) -> sparse.coo_array:
    relative, member = f"MM/{group}/{name}.tar.gz", Path(name) / f"{name}.mtx"
    notes: list[str] = []
    origin = partial(_address, group, name, relative, settings, notes)
    try:
        text = obtain(relative, origin, partial(_checked, f"{group}/{name}", member), settings)
    except Unavailable as error:
        raise Unavailable(" ".join([*notes, str(error)])) from None
    return parse_matrix(text, member)


def _checked(matrix: str, member: Path, filename: Path) -> str:
    text, expected = _member(member, filename), PATTERN_CHECKSUMS.get(matrix)
    if expected and checksum(upper_graph(parse_matrix(text, member))) != expected:
        raise InputError(
            f"A copy of {matrix} does not have the pattern that maxdet has on record: "
            "to use it anyway, name its .mtx file in the config."
        )
    return text


def _member(member: Path, filename: Path) -> str:
    """An archive may hold right-hand sides and coordinates too. Nothing is extracted to disk."""
    with reading(filename, "archive"), tarfile.open(filename, "r:gz") as archive:
        for item in archive:
            check_unpacked(filename, item.offset_data + item.size, filename.stat().st_size)
            if Path(item.name) == member and item.isfile() and (file := archive.extractfile(item)):
                return file.read().decode("ascii", "replace")
    raise InputError(f"The archive does not hold {member}.")


def _address(group: str, name: str, relative: str, settings: Record, notes: list[str]) -> str:
    """What the collection's index says or, failing that, where the collection keeps such files."""
    site, folder = settings["site"].rstrip("/"), Path(settings["cache"]).resolve() / "ssgetpy"
    with suppress(subprocess.SubprocessError):
        found = subprocess.run(
            [sys.executable, "-m", "maxdet.bench.problems.lookup", site, folder, group, name],
            capture_output=True,
            text=True,
            timeout=settings["download"]["timeout"] + 2,
            check=True,
        )
        if url := found.stdout.strip():
            return url
        notes.append(f"The collection's index has no matrix {group}/{name}.")
    return f"{site}/{relative}"
