"""Real data: the public sets, and users' own files."""

import hashlib
import tarfile
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import partial
from pathlib import Path

import numpy as np

from maxdet.bench.problems import originals
from maxdet.bench.problems.catalogue import DATA_SETS, Original
from maxdet.bench.problems.download import obtain
from maxdet.bench.storage import Record
from maxdet.io.source import check_unpacked, reading
from maxdet.problem.samples import Samples
from maxdet.problem.validation import dense
from maxdet.runtime.errors import InputError
from maxdet.runtime.jit import Array


def load_data(source: Record, settings: Record) -> Array:
    if "path" in source:
        from maxdet.io.tables import read_table

        values = np.asarray(dense(read_table(source["path"]).values), np.float64)
    else:
        values = public_table(source["name"], settings)
    if source["transform"] != "none":
        if values.min() <= 0:
            raise InputError(f"{source['name']} holds {values.min():g}, which has no logarithm.")
        values = np.log(values) if source["transform"] == "log" else np.diff(np.log(values), axis=0)
    Samples.of(values, True, False)  # refuses what no method could fit
    return np.ascontiguousarray(values)


def public_table(name: str, settings: Record) -> Array:
    reader, *arguments = DATA_SETS[name].reader
    with original_files(name, settings) as files:
        return np.asarray(getattr(originals, reader)(*arguments, *files), np.float64)


def most_variable(table: Array, n: int) -> Array:
    """The n columns with the largest variances, in their order."""
    return np.ascontiguousarray(table[:, np.sort(np.argsort(-table.var(axis=0))[:n])], np.float64)


def original_files(name: str, settings: Record) -> AbstractContextManager[list[Path]]:
    return copies_of(DATA_SETS[name].originals, settings)


@contextmanager
def copies_of(wanted: Iterable[Original], settings: Record) -> Iterator[list[Path]]:
    """Temporary copies of some files, whose checksums are right."""
    with tempfile.TemporaryDirectory() as folder:
        files = []
        for known in wanted:
            files.append(Path(folder) / known.file)
            files[-1].write_bytes(original_bytes(known, settings))
        yield files


def original_bytes(known: Original, settings: Record) -> bytes:
    origin, check = partial(str, known.url), partial(_checked, known)
    return obtain(f"datasets/{known.file}", origin, check, settings)


def _checked(known: Original, filename: Path) -> bytes:
    """The file itself, or its copy inside a package's archive."""
    content = filename.read_bytes()
    if hashlib.sha256(content).hexdigest() != known.sha256 and tarfile.is_tarfile(filename):
        with reading(filename, "archive"), tarfile.open(filename) as archive:
            for item in archive:
                check_unpacked(filename, item.offset_data + item.size, filename.stat().st_size)
                if Path(item.name).name == known.file and (file := archive.extractfile(item)):
                    content = file.read()
    if hashlib.sha256(content).hexdigest() != known.sha256:
        raise InputError(f"{known.file} does not have the expected checksum.")
    return content
