"""Reading BIOM 1.0, which is JSON. Later versions are HDF5."""

import json
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from maxdet.io import source
from maxdet.io.formats.features import feature_grid, require_orientation
from maxdet.io.formats.signatures import unread
from maxdet.io.grid import Grid
from maxdet.io.options import Reading
from maxdet.runtime.errors import InputError
from maxdet.runtime.memory import require_memory

_BYTES_PER_CHARACTER = 30.0  # as Python's lists and numbers, at worst


def read_json(raw: bytes, filename: Path, reading: Reading) -> Grid:
    if b'"matrix_type"' not in raw and b"Biological Observation Matrix" not in raw:
        raise unread(filename, "a JSON file other than BIOM", "save the table as CSV")
    notes = require_orientation(filename, "taxa", "samples", reading)
    require_memory(_BYTES_PER_CHARACTER * len(raw), f"Reading {filename}", "save it as HDF5 BIOM")
    with source.reading(filename, "BIOM file"):
        stored = json.loads(raw)
        taxa, samples = ([str(each["id"]) for each in stored[key]] for key in ("rows", "columns"))
        return feature_grid(filename, _matrix(stored, filename), taxa, samples, notes)


def _matrix(stored: dict[str, Any], filename: Path) -> sparse.coo_array:
    shape = tuple(map(int, stored["shape"]))
    source.check_shape(filename, shape)
    data = np.array(stored["data"], float)
    if stored["matrix_type"].lower() == "dense":
        return sparse.coo_array(data)
    rows, columns, values = data.T if data.size else np.empty((3, 0))
    places = np.stack([rows, columns])
    if not ((places >= 0) & (places < np.array(shape)[:, None]) & (places == places // 1)).all():
        raise InputError(f"{filename} has an entry that lies in none of its rows and columns.")
    return sparse.coo_array((values, tuple(places.astype(np.int32))), shape=shape)
