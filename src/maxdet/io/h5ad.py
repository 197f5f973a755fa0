"""Reading the samples of an AnnData file, as its on-disk format lays them out."""

from pathlib import Path

import h5py
import numpy as np
from scipy import sparse

from maxdet.io import source
from maxdet.io.grid import Grid, names_from
from maxdet.io.options import Reading
from maxdet.problem import validation
from maxdet.problem.types import Values
from maxdet.runtime.errors import InputError
from maxdet.runtime.jit import Array

_FORMATS = {"csr": sparse.csr_array, "csc": sparse.csc_array}


def read(filename: Path, reading: Reading) -> Grid:
    with source.reading(filename, "AnnData file"), h5py.File(filename, "r") as file:
        if "obs" not in file or "var" not in file:
            raise InputError(f"{filename} is HDF5 but not AnnData: save it as .h5ad.")
        layers = list(file.get("layers", []))
        key = "X" if reading.layer is None else f"layers/{reading.layer}"
        if key not in file:
            known = ", ".join(map(repr, layers)) or "none"
            raise InputError(f"{filename} has no {key}: --layer picks one of its layers ({known}).")
        values = _matrix(file[key], filename)
        labels, names = (_names(file[axis], filename) for axis in ("obs", "var"))
    if values.shape != (len(labels), len(names)):
        raise InputError(f"The names in {filename} do not match the shape of its {key}.")
    notes = []
    if layers:
        notes.append(f"Read {key} (--layer picks one of {', '.join(map(repr, layers))}).")
    return Grid(str(filename), values, names, notes=notes, labels=labels, only_data=True)


def _array(stored: h5py.Dataset, filename: Path) -> Array:
    if stored.external or stored.is_virtual or Path(stored.file.filename) != filename:
        raise InputError(f"{filename} keeps {stored.name} in another file: save it as one.")
    source.check_unpacked(filename, stored.size * stored.dtype.itemsize, filename.stat().st_size)
    return np.asarray(stored[()])


def _matrix(stored: h5py.Dataset | h5py.Group, filename: Path) -> Values:
    if isinstance(stored, h5py.Dataset):
        return validation.real_values(_array(stored, filename), str(filename))
    facts = stored.attrs  # anndata before 0.7 used h5sparse's names
    kind = _text(facts.get("encoding-type", facts.get("h5sparse_format")))
    shape = tuple(map(int, facts.get("shape", facts.get("h5sparse_shape"))))
    source.check_shape(filename, shape)
    parts = tuple(_array(stored[part], filename) for part in ("data", "indices", "indptr"))
    matrix = _FORMATS[kind.removesuffix("_matrix")](parts, shape=shape)
    matrix.check_format(full_check=True)
    return validation.real_values(matrix, str(filename))


def _names(frame: h5py.Dataset | h5py.Group, filename: Path) -> list[str]:
    """The index; where gene symbols repeat in it, the genes' ids."""
    if isinstance(frame, h5py.Dataset):  # anndata before 0.7 stored one record a row
        records = _array(frame, filename)
        return list(map(_text, records[frame.dtype.names[0]]))
    keys = [_text(frame.attrs["_index"])]
    if "gene_ids" in frame:
        keys.append("gene_ids")
    return names_from([_strings(frame[key], filename) for key in keys])


def _strings(stored: h5py.Dataset | h5py.Group, filename: Path) -> list[str]:
    if isinstance(stored, h5py.Dataset):
        return list(map(_text, _array(stored, filename)))
    if "categories" in stored:
        categories = [*_strings(stored["categories"], filename), ""]  # the code -1 is for none
        return [categories[code] for code in _array(stored["codes"], filename)]
    return _strings(stored["values"], filename)


def _text(value: object) -> str:
    return value.decode() if isinstance(value, bytes) else str(value)
