"""The values and the names in users' tables: pandas, polars, pyarrow and AnnData."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from maxdet.problem.types import Values
from maxdet.runtime.errors import InputError
from maxdet.runtime.memory import require_memory


@dataclass(frozen=True)
class Named:
    """An array with column names, which the library treats as it does a DataFrame."""

    values: Values
    columns: list[Any]
    row_labels: Sequence[Any] | None = None


def names_of(table: Any) -> list[Any] | None:
    if _is_annotated(table):
        return list(table.var_names)
    if (frame := _frame(table)) is not None:
        return list(frame.columns)
    return list(table.columns) if hasattr(table, "columns") else None


def row_labels_of(table: Any) -> Any:
    """What the user calls the samples: None, or something that a row's number indexes."""
    if isinstance(table, Named):
        return table.row_labels
    if _is_annotated(table):
        return table.obs_names
    index = getattr(table, "index", None)
    return None if callable(index) else index


def values_of(table: Any, what: str) -> Any:
    """Something that is sparse, or that NumPy can convert. Nulls become NaN."""
    if isinstance(table, Named):
        return table.values
    if _is_annotated(table):
        return _in_memory(table.X, what)
    if (frame := _frame(table)) is None:
        return table
    import narwhals as nw

    for name, kind in frame.schema.items():
        if not kind.is_numeric() and kind != nw.Boolean:
            raise InputError(f"Column {name!r} of {what} is not numeric ({kind}): leave it out.")
    return frame.to_numpy() if frame.columns else np.empty((0, 0))


def as_named(table: Any) -> Any:
    """An AnnData, polars or pyarrow table as `Named`, which is read once. Others stay the same."""
    if not _is_annotated(table) and _frame(table) is None:
        return table
    return Named(values_of(table, "the data"), names_of(table) or [], row_labels_of(table))


def index_columns(schema: Any) -> list[str]:
    """The columns of an Arrow schema in which pandas stored its row labels."""
    stored = (schema.pandas_metadata or {}).get("index_columns", [])
    return [name for name in stored if name in schema.names]


def _is_annotated(table: Any) -> bool:
    return hasattr(type(table), "var_names") and hasattr(type(table), "X")


def _in_memory(values: Any, what: str) -> Any:
    """The X of an AnnData. If that is backed, X is a sparse or dense data set in its file."""
    if values is None:
        raise InputError(f"{what} is an AnnData without X: put one of its layers there.")
    advice = "take some of its samples or variables first"
    if hasattr(values, "to_memory"):
        stored = [values.group[part] for part in ("data", "indices", "indptr")]
        needed = sum(part.size * part.dtype.itemsize for part in stored)
        require_memory(needed, "The X of a backed AnnData", advice)
        return values.to_memory()
    if hasattr(values, "chunks"):  # h5py's, Zarr's or Dask's
        require_memory(values.size * values.dtype.itemsize, "The X of a backed AnnData", advice)
        return values.compute() if hasattr(values, "compute") else values[...]
    return values


def _frame(table: Any) -> Any:
    """None for pandas too: NumPy converts it, and its names may repeat, which narwhals forbids."""
    if isinstance(table, np.ndarray | Named | list) or sparse.issparse(table):
        return None
    import narwhals as nw

    if nw.dependencies.is_pandas_dataframe(table):
        return None
    if (arrow := nw.dependencies.get_pyarrow()) and isinstance(
        table, arrow.Table | arrow.RecordBatch
    ):
        table = arrow.table(table).drop_columns(index_columns(table.schema))
    try:
        frame = nw.from_native(table, pass_through=True)
    except nw.exceptions.DuplicateError:
        raise InputError("Two columns of the table have the same name: rename one.") from None
    if isinstance(frame, nw.LazyFrame):
        frame = frame.collect()
    return frame if isinstance(frame, nw.DataFrame) else None
