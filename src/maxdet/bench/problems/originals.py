"""The public data sets' original files, as samples by variables.

The large sets are rounded to float32, so that their last digits do not depend on the machine.
"""

import gzip
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from maxdet.runtime.jit import Array

_MGH_HEADER = 284  # bytes; big-endian values follow, one frame after another
_MONTHS = 12


def r_object(file: Path) -> Any:
    """The one object that an R data file holds."""
    import rdata

    with warnings.catch_warnings(action="ignore"):  # about R classes that it leaves as they are
        (stored,) = rdata.read_rda(file, constructor_dict={}).values()
    return stored


def r_element(element: str, file: Path) -> Array:
    return np.asarray(r_object(file)[element])


def named_matrix(file: Path) -> tuple[Array, list[str], list[str]]:
    """The one matrix of an R data file, with the names of its rows and of its columns."""
    return _with_names(_parsed(file))


def expression_set(file: Path) -> Array:
    return named_expression_set(file)[0]


def named_expression_set(file: Path) -> tuple[Array, list[str], list[str]]:
    """Bioconductor's `exprs`, transposed, with the names of its samples and of its genes."""
    assays = dict(_tagged(_parsed(file).attributes))["assayData"].value
    buckets = [assays.frame, *(assays.hash_table.value or [])]
    matrix = dict(item for bucket in buckets for item in _tagged(bucket))["exprs"]
    values, genes, samples = _with_names(matrix)
    return np.asarray(values.T, np.float32), samples, genes


def _parsed(file: Path) -> Any:
    """rdata cannot convert Bioconductor's objects, so their readers walk its parse."""
    import rdata

    with warnings.catch_warnings(action="ignore"):
        ((_, stored),) = _tagged(rdata.parser.parse_file(file).object)
    return stored


def _with_names(matrix: Any) -> tuple[Array, list[str], list[str]]:
    attributes = dict(_tagged(matrix.attributes))
    rows, columns = (
        [name.value.decode() for name in axis.value] for axis in attributes["dimnames"].value
    )
    return np.reshape(matrix.value, attributes["dim"].value, order="F"), rows, columns


def _tagged(pairs: Any) -> Iterator[tuple[str, Any]]:
    while pairs is not None and pairs.info.type.name == "LIST":
        symbol = pairs.tag.referenced_object or pairs.tag
        yield symbol.value.value.decode(), pairs.value[0]
        pairs = pairs.value[1]


def wind_anomalies(file: Path) -> Array:
    """Both components of the wind away from the poles, less each calendar month's mean."""
    from scipy.io import netcdf_file

    with netcdf_file(file, mmap=False) as stored:
        fields = [stored.variables[name].data[:, 1:-1] for name in ("UWND", "VWND")]
    winds = np.hstack([field.reshape(len(field), -1) for field in fields], dtype=np.float64)
    by_year = winds.reshape(-1, _MONTHS, winds.shape[1])
    return (by_year - by_year.mean(axis=0)).reshape(winds.shape).astype(np.float32)


def cortical_signals(left: Path, right: Path, confounds: Path) -> Array:
    """The vertices of both hemispheres that vary, with the confounds and the mean regressed out."""
    signals = np.hstack([_frames(left), _frames(right)], dtype=np.float64)
    signals = signals[:, np.ptp(signals, axis=0) > 0]
    design = np.column_stack([np.loadtxt(confounds), np.ones(len(signals))])
    return np.asarray(signals - design @ np.linalg.lstsq(design, signals)[0], np.float32)


def _frames(file: Path) -> Array:
    """A FreeSurfer .mgz file of float32 values."""
    raw = gzip.decompress(file.read_bytes())
    _, width, height, depth, frames = np.frombuffer(raw, ">i4", 5).tolist()
    return np.frombuffer(raw, ">f4", width * height * depth * frames, _MGH_HEADER).reshape(
        frames, -1
    )
