"""Reading a table in Matrix Market form, with the names that 10x Genomics puts beside it."""

import re
from pathlib import Path

from maxdet.io.grid import Grid, names_from
from maxdet.io.matrix_market import parse_entries
from maxdet.io.options import Reading
from maxdet.io.source import read_text
from maxdet.problem import validation
from maxdet.runtime.errors import InputError


def read_counts(raw: bytes, filename: Path, reading: Reading) -> Grid:
    matrix, is_symmetric = parse_entries(raw, filename, square=reading.square)
    if reading.square:
        return Grid(str(filename), validation.real_values(matrix, str(filename)), only_data=True)
    if is_symmetric:
        raise InputError(f"{filename} is symmetric, so it is not samples: give --covariance.")
    notes = [f"Took the {'columns' if reading.transpose else 'rows'} as samples."]
    genes, cells = None, None
    if reading.row_labels is not False and (beside := _beside(filename, "features", "genes")):
        genes = _names(beside, matrix.shape[0])
        if not reading.transpose:
            raise InputError(
                f"{beside} lists the rows of {filename} as genes: give --transpose, "
                "or --no-row-labels to take them as samples."
            )
        notes.append(f"Took the variables' names from {beside}.")
        if beside := _beside(filename, "barcodes"):
            cells = _names(beside, matrix.shape[1])
    values = validation.real_values(matrix, str(filename))
    return Grid(str(filename), values, cells, notes=notes, labels=genes, only_data=True)


def _beside(filename: Path, *kinds: str) -> Path | None:
    if not (found := re.fullmatch(r"(.*)matrix\.mtx(\.gz)?", filename.name, re.I)):
        return None
    names = (f"{found[1]}{kind}.tsv{packing}" for kind in kinds for packing in ("", ".gz"))
    return next(filter(Path.is_file, map(filename.with_name, names)), None)


def _names(filename: Path, count: int) -> list[str]:
    """A line holds an id and may go on with a symbol, which is used unless symbols repeat."""
    lines = [line.split("\t") for line in read_text(filename).splitlines() if line.strip()]
    if len(lines) != count:
        raise InputError(
            f"{filename} has {len(lines):,} names for a matrix that needs {count:,}: "
            "--no-row-labels reads the matrix without names."
        )
    return names_from([[fields[:2][k] for fields in lines] for k in (-1, 0)])
