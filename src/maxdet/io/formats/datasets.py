"""The arrays of an HDF5 file, each checked before it is loaded."""

from pathlib import Path

import h5py
import numpy as np
from scipy import sparse

from maxdet.io import source
from maxdet.runtime.errors import InputError
from maxdet.runtime.jit import Array

_LAYOUTS = {"csr": sparse.csr_array, "csc": sparse.csc_array}


def load_array(stored: h5py.Dataset, filename: Path) -> Array:
    if stored.external or stored.is_virtual or Path(stored.file.filename) != filename:
        raise InputError(f"{filename} keeps {stored.name} in another file: save it as one.")
    source.check_declared(filename, stored.size * stored.dtype.itemsize, filename.stat().st_size)
    return np.asarray(stored[()])


def load_strings(stored: h5py.Dataset, filename: Path) -> list[str]:
    source.check_shape(filename, stored.shape)
    return list(map(as_text, load_array(stored, filename)))


def load_sparse(
    stored: h5py.Group, layout: str, shape: tuple[int, ...], filename: Path
) -> sparse.sparray:
    """From a group that holds `data`, `indices` and `indptr`, by rows ("csr") or by columns."""
    source.check_shape(filename, shape)
    parts = tuple(load_array(stored[part], filename) for part in ("data", "indices", "indptr"))
    matrix = _LAYOUTS[layout](parts, shape=shape)
    matrix.check_format(full_check=True)
    return matrix


def as_text(value: object) -> str:
    return value.decode() if isinstance(value, bytes) else str(value)
