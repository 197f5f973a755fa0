"""Real data: the public sets, and users' own files."""

import hashlib
import warnings
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from maxdet.bench.problems.catalogue import DATA_SETS, DataSet
from maxdet.bench.problems.download import obtain
from maxdet.bench.storage import Record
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
    return np.asarray(public_object(name, settings)[DATA_SETS[name].table[1]], np.float64)


def public_object(name: str, settings: Record) -> Any:
    known = DATA_SETS[name]
    return obtain(f"datasets/{known.file}", lambda: known.url, partial(_read_r, known), settings)


def _read_r(known: DataSet, filename: Path) -> Any:
    import rdata

    if hashlib.sha256(filename.read_bytes()).hexdigest() != known.sha256:
        raise InputError(f"{known.file} does not have the expected checksum.")
    with warnings.catch_warnings(action="ignore"):  # about R classes that it leaves as they are
        objects = rdata.read_rda(filename, constructor_dict={})
    return objects[known.table[0]]
