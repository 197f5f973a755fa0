"""Telling the formats built on HDF5 apart, and reading those of 10x Genomics and BIOM."""

import shlex
from dataclasses import replace
from pathlib import Path

import h5py

from maxdet.io import source
from maxdet.io.formats import h5ad
from maxdet.io.formats.counts import Features, cell_grid
from maxdet.io.formats.datasets import load_array, load_sparse, load_strings
from maxdet.io.formats.features import feature_grid, require_orientation
from maxdet.io.formats.signatures import Format, unread
from maxdet.io.grid import Grid
from maxdet.io.options import Reading
from maxdet.runtime.errors import InputError

# By a group or an attribute at the root.
_UNREAD = {
    "mod": ("a MuData file", "save one modality as .h5ad"),
    "row_attrs": ("a loom file", "convert it to .h5ad, as with anndata"),
    "assays": ("an h5Seurat file", "save its matrix with saveRDS, or convert it to .h5ad"),
    "0/DATA": ("a GCTX file", "convert it to GCT, as with cmapPy"),
    "umi": ("a molecule file of 10x Genomics", "give filtered_feature_bc_matrix.h5"),
    "_NCProperties": ("a NetCDF file", "save times by places as .npy"),
    "PYTABLES_FORMAT_VERSION": ("a store of pandas or PyTables", "save the table as Parquet"),
}


def read(filename: Path, reading: Reading) -> Grid:
    with source.reading(filename, Format.HDF5.value), h5py.File(filename, "r") as file:
        if "obs" in file and "var" in file and "mod" not in file:
            return h5ad.read(file, filename, reading)
        if "observation/matrix" in file and "sample/ids" in file:
            return _read_biom(file, filename, reading)
        if matrices := [key for key in file if f"{key}/barcodes" in file]:
            return _read_10x(file, matrices, filename, reading)
        for mark, (what, remedy) in _UNREAD.items():
            if mark in file or mark in file.attrs:
                raise unread(filename, what, remedy)
    raise InputError(
        f"{filename} is HDF5 but not AnnData, 10x Genomics or BIOM: save it as .h5ad or .npy."
    )


def _read_biom(file: h5py.File, filename: Path, reading: Reading) -> Grid:
    notes = require_orientation(filename, "taxa", "samples", reading)
    taxa, samples = (
        load_strings(file[f"{key}/ids"], filename) for key in ("observation", "sample")
    )
    matrix = load_sparse(file["observation/matrix"], "csr", (len(taxa), len(samples)), filename)
    return feature_grid(filename, matrix, taxa, samples, notes)


def _read_10x(file: h5py.File, matrices: list[str], filename: Path, reading: Reading) -> Grid:
    """Cell Ranger 2 writes a matrix for each genome. Later ones write one, with `features`."""
    notes = require_orientation(filename, "genes", "cells", reading)
    if len(matrices) > 1 and reading.layer not in matrices:
        raise InputError(
            f"{filename} holds the genomes {', '.join(map(repr, matrices))}: pick one, "
            f"as with --layer {shlex.quote(matrices[0])}."
        )
    stored = file[reading.layer if reading.layer in matrices else matrices[0]]
    if reading.layer in matrices:
        reading = replace(reading, layer=None)
    keys = ("genes", "gene_names", "feature_type")
    if "features" in stored:
        keys = ("features/id", "features/name", "features/feature_type")
    ids, symbols = (load_strings(stored[key], filename) for key in keys[:2])
    kinds = load_strings(stored[keys[2]], filename) if keys[2] in stored else []
    cells = load_strings(stored["barcodes"], filename)
    shape = tuple(map(int, load_array(stored["shape"], filename)))
    matrix = load_sparse(stored, "csc", shape, filename)
    return cell_grid(filename, matrix, Features(ids, symbols, kinds), cells, notes, reading)
