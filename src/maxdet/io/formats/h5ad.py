"""Reading the samples of an AnnData file, as its on-disk format lays them out."""

from pathlib import Path

import h5py

from maxdet.io.formats.datasets import as_text, load_array, load_sparse, load_strings
from maxdet.io.formats.features import doubt_transposing, gene_names
from maxdet.io.grid import Grid
from maxdet.io.options import Reading
from maxdet.problem import validation
from maxdet.problem.types import Values
from maxdet.runtime.errors import InputError


def read(file: h5py.File, filename: Path, reading: Reading) -> Grid:
    layers = list(file.get("layers", []))
    key = "X" if reading.layer is None else f"layers/{reading.layer}"
    if key not in file:
        known = ", ".join(map(repr, layers)) or "none"
        raise InputError(f"{filename} has no {key}: --layer picks one of its layers ({known}).")
    values = validation.real_values(_matrix(file[key], filename), str(filename))
    labels = _index(file["obs"], filename)
    names, notes = _genes(file["var"], filename, reading)
    if values.shape != (len(labels), len(names)):
        raise InputError(f"The names in {filename} do not match the shape of its {key}.")
    if layers:
        notes.append(f"Read {key} (--layer picks one of {', '.join(map(repr, layers))}).")
    doubt_transposing(filename, reading)
    return Grid(str(filename), values, names, notes=notes, labels=labels, only_data=True)


def _matrix(stored: h5py.Dataset | h5py.Group, filename: Path) -> Values:
    if isinstance(stored, h5py.Dataset):
        return load_array(stored, filename)
    facts = stored.attrs  # anndata before 0.7 used h5sparse's names
    kind = as_text(facts.get("encoding-type", facts.get("h5sparse_format")))
    shape = tuple(map(int, facts.get("shape", facts.get("h5sparse_shape"))))
    return load_sparse(stored, kind.removesuffix("_matrix"), shape, filename)


def _index(frame: h5py.Dataset | h5py.Group, filename: Path) -> list[str]:
    if isinstance(frame, h5py.Dataset):  # anndata before 0.7 stored one record a row
        return list(map(as_text, load_array(frame, filename)[frame.dtype.names[0]]))
    return _strings(frame[as_text(frame.attrs["_index"])], filename)


def _genes(
    frame: h5py.Dataset | h5py.Group, filename: Path, reading: Reading
) -> tuple[list[str], list[str]]:
    """The names, and notes on them. scanpy puts in a column whichever the index does not hold."""
    ids = symbols = _index(frame, filename)
    columns = list(frame) if isinstance(frame, h5py.Group) else []
    if "gene_ids" in columns:
        ids = _strings(frame["gene_ids"], filename)
    elif reading.gene_names == "symbol":
        keys = [key for key in ("gene_symbols", "feature_name") if key in columns]
        symbols = _strings(frame[keys[0]], filename) if keys else symbols
    return gene_names(ids, symbols, reading)


def _strings(stored: h5py.Dataset | h5py.Group, filename: Path) -> list[str]:
    if isinstance(stored, h5py.Dataset):
        return load_strings(stored, filename)
    if "categories" in stored:
        categories = [*_strings(stored["categories"], filename), ""]  # the code -1 is for none
        return [categories[code] for code in load_array(stored["codes"], filename)]
    return _strings(stored["values"], filename)
