"""Reading a table in Matrix Market form, with the names that 10x Genomics puts beside it."""

import re
import shlex
import warnings
from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import sparse

from maxdet.io import source
from maxdet.io.formats.features import feature_grid, gene_names, require_orientation
from maxdet.io.formats.signatures import unread
from maxdet.io.grid import Grid
from maxdet.io.matrix_market import parse_entries
from maxdet.io.options import Reading
from maxdet.problem import validation
from maxdet.runtime.errors import InputError

_MATRIX = re.compile(r"(.*)matrix\.mtx(\.gz)?", re.I)
_DEPTHS = ("*", "*/*", "*/*/*")  # Cell Ranger 2 writes outs/filtered_gene_bc_matrices/GENOME/
_EVERY_KIND = "all"


class Features(NamedTuple):
    ids: list[str]
    symbols: list[str]
    kinds: list[str]  # such as "Gene Expression"; none before Cell Ranger 3


def read(raw: bytes, filename: Path, reading: Reading) -> Grid:
    is_named = not reading.square and reading.row_labels is not False
    if is_named and (features_file := _beside(filename, "features", "genes")):
        notes = require_orientation(filename, "genes", "cells", reading)
        return _with_names(_counts(raw, filename), filename, features_file, notes, reading)
    if reading.square:
        matrix, notes = parse_entries(raw, filename, square=True)[0], []
    else:
        matrix = _counts(raw, filename)
        notes = [f"Took the {'columns' if reading.transpose else 'rows'} as samples."]
    values = validation.real_values(matrix, str(filename))
    return Grid(str(filename), values, notes=notes, only_data=True)


def read_folder(folder: Path, reading: Reading) -> Grid:
    filename = _matrix_in(folder)
    if reading.row_labels is not False and not _beside(filename, "features", "genes"):
        raise InputError(
            f"There is no features.tsv or genes.tsv beside {filename}: add it, or give "
            "--transpose --no-row-labels to number the genes."
        )
    require_orientation(folder, "genes", "cells", reading)
    grid = read(source.read_utf8(filename), filename, reading)
    return replace(grid, notes=[f"Read {filename}.", *grid.notes])


def files_read(data: Path) -> list[Path]:
    """The matrix and the lists of names that a folder or a matrix.mtx stands for."""
    matrix = _matrix_in(data) if data.is_dir() else data
    lists = _beside(matrix, "features", "genes"), _beside(matrix, "barcodes")
    return [matrix, *filter(None, lists)]


def cell_grid(
    filename: Path,
    matrix: sparse.sparray,
    features: Features,
    cells: list[str] | None,
    notes: list[str],
    reading: Reading,
) -> Grid:
    """Features by cells, of the kind that --layer picks."""
    if any(own and len(own) != matrix.shape[0] for own in features):
        raise InputError(f"The names in {filename} do not match the shape of its matrix.")
    ids, symbols = features.ids, features.symbols
    if (rows := _of_one_kind(features.kinds, filename, reading)) is not None:
        matrix = sparse.csr_array(matrix)[np.array(rows)]
        ids, symbols = [ids[k] for k in rows], [symbols[k] for k in rows]
    names, naming = gene_names(ids, symbols, reading)
    return feature_grid(filename, matrix, names, cells, notes + naming)


def _of_one_kind(kinds: list[str], filename: Path, reading: Reading) -> list[int] | None:
    """None for all the features."""
    counts = Counter(kinds)
    known = ", ".join(f"{count:,} of {kind[:80]!r}" for kind, count in counts.most_common(8))
    if reading.layer is None and len(counts) > 1:
        warnings.warn(
            f"{filename} mixes kinds of feature ({known}): --layer "
            f"{shlex.quote(kinds[0][:80])} takes one kind, and --layer {_EVERY_KIND} takes all.",
            stacklevel=2,
        )
    if reading.layer in (None, _EVERY_KIND) or not kinds:
        return None
    if reading.layer not in counts:
        raise InputError(
            f"--layer {reading.layer!r} is no kind of feature in {filename} ({known})."
        )
    return [k for k, kind in enumerate(kinds) if kind == reading.layer]


def _counts(raw: bytes, filename: Path) -> sparse.coo_array:
    matrix, is_symmetric = parse_entries(raw, filename, square=False)
    if is_symmetric:
        raise InputError(f"{filename} is symmetric, so it is not samples: give --covariance.")
    return matrix


def _with_names(
    matrix: sparse.coo_array,
    filename: Path,
    features_file: Path,
    notes: list[str],
    reading: Reading,
) -> Grid:
    """A feature's line holds its id, and may go on with its symbol and its kind."""
    lines = _fields(features_file, matrix.shape[0])
    ids = [fields[0] for fields in lines]
    symbols = [fields[:2][-1] for fields in lines]
    has_kinds = all(len(fields) > 2 and not fields[2].isdecimal() for fields in lines)
    kinds = [fields[2] for fields in lines] if has_kinds else []
    cells = None
    if barcodes := _beside(filename, "barcodes"):
        cells = [fields[0] for fields in _fields(barcodes, matrix.shape[1])]
    notes = [*notes, f"Took the genes' names from {features_file}."]
    return cell_grid(filename, matrix, Features(ids, symbols, kinds), cells, notes, reading)


def _matrix_in(folder: Path) -> Path:
    """The one that lies least deep."""
    if any((folder / name).exists() for name in (".zgroup", ".zarray", "zarr.json")):
        raise unread(folder, "a Zarr store", "save it as .h5ad or .npy")
    for depth in _DEPTHS:
        found = {
            file.parent / named[1]: file  # of a packed file and its unpacked copy, the copy
            for file in sorted(folder.glob(depth), reverse=True)
            if (named := _MATRIX.fullmatch(file.name)) and not file.name.startswith("._")
        }
        if len(files := sorted(found.values())) > 1:
            raise InputError(
                f"{folder} holds {len(files):,} matrices, such as {files[0]} and {files[1]}: "
                "give one of them."
            )
        if files:
            return files[0]
    raise InputError(
        f"{folder} is a folder with no matrix.mtx of 10x Genomics in it: give the table's file."
    )


def _beside(filename: Path, *kinds: str) -> Path | None:
    if not (found := _MATRIX.fullmatch(filename.name)):
        return None
    names = (f"{found[1]}{kind}.tsv{packing}" for kind in kinds for packing in ("", ".gz"))
    return next(filter(Path.is_file, map(filename.with_name, names)), None)


def _fields(filename: Path, count: int) -> list[list[str]]:
    lines = [line for line in source.read_text(filename).splitlines() if line.strip()]
    if len(lines) != count:
        raise InputError(
            f"{filename} has {len(lines):,} names for a matrix that needs {count:,}: "
            "--no-row-labels reads the matrix without names."
        )
    delimiter = "\t"
    if delimiter not in lines[0]:  # a spreadsheet may have put another between ids and symbols
        for mark in ",;":
            if len({line.partition(mark)[0] for line in lines if mark in line}) == count:
                delimiter = mark
    return [[field.strip(' "') for field in line.split(delimiter)] for line in lines]
