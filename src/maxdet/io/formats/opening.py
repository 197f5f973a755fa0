"""From a file or a folder to its `Grid`.

A reader is imported only for a file of its own, since most need a large library.
"""

from collections.abc import Callable
from importlib import import_module
from pathlib import Path

import numpy as np

from maxdet.io import source
from maxdet.io.delimited import read_delimited
from maxdet.io.formats import signatures
from maxdet.io.formats.signatures import HEAD_BYTES, Format
from maxdet.io.grid import Grid
from maxdet.io.options import Reading
from maxdet.problem import validation
from maxdet.runtime.errors import InputError

# These take the file's name, and read only what they need of it.
_IN_PLACE = {
    Format.EXCEL: "excel:read",
    Format.PARQUET: "formats.parquet:read",
    Format.HDF5: "formats.hdf5:read",
    Format.NUMPY: "formats.opening:read_npy",
}
# These take its unpacked bytes first, in UTF-8 if they are text.
_FROM_BYTES = {
    Format.GCT: "formats.gct:read",
    Format.MATRIX_MARKET: "formats.counts:read",
    Format.JSON: "formats.biom:read_json",
    Format.R: "formats.r_tables:read",
    Format.SPSS: "formats.readstat:read_spss",
    Format.SPSS_PORTABLE: "formats.readstat:read_spss_portable",
    Format.STATA: "formats.readstat:read_stata",
    Format.SAS: "formats.readstat:read_sas",
    Format.SAS_TRANSPORT: "formats.readstat:read_sas_transport",
}


def read_grid(filename: Path, reading: Reading) -> Grid:
    found = grid_or_text(filename, reading)
    return found if isinstance(found, Grid) else read_delimited(found, filename, reading)


def grid_or_text(filename: Path, reading: Reading) -> Grid | bytes:
    """Delimited text is left as it is, in UTF-8."""
    if filename.is_dir():
        _refuse_object(filename, reading)
        return _reader("formats.counts:read_folder")(filename, reading)
    form = signatures.binary_format(source.first_bytes(filename, HEAD_BYTES), filename)
    if form in _IN_PLACE:
        _refuse_object(filename, reading)
        if form is Format.EXCEL:
            with source.reading(filename, "Excel workbook or zip archive"):
                signatures.refuse_other_archives(filename)
        return _reader(_IN_PLACE[form])(filename, reading)
    raw = source.read_bytes(filename)
    form = signatures.binary_format(raw[:HEAD_BYTES], filename)
    if form in _IN_PLACE:
        raise InputError(
            f"{filename} holds a packed or piped {form.value}: give it as a plain file, unpacked."
        )
    if form is None:
        raw = source.as_utf8(raw, filename)
        form = signatures.text_format(raw)
    if form is not Format.R:
        _refuse_object(filename, reading)
    return raw if form is Format.TEXT else _reader(_FROM_BYTES[form])(raw, filename, reading)


def read_npy(filename: Path, reading: Reading) -> Grid:
    with source.reading(filename, Format.NUMPY.value):
        values = np.load(filename, mmap_mode="r", allow_pickle=False)
    return Grid(str(filename), validation.real_array(values, str(filename)))


def _reader(place: str) -> Callable[..., Grid]:
    module, function = place.split(":")
    reader: Callable[..., Grid] = getattr(import_module(f"maxdet.io.{module}"), function)
    return reader


def _refuse_object(filename: Path, reading: Reading) -> None:
    if reading.object is not None:
        raise InputError(f"--object picks a table of an R file, and {filename} is not one.")
