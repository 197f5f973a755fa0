"""The values and the names in users' tables: pandas, polars, pyarrow and AnnData."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from maxdet.problem.types import Values
from maxdet.runtime.errors import InputError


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
        return table.X
    if (frame := _frame(table)) is None:
        return table
    import narwhals as nw

    for name, kind in frame.schema.items():
        if not kind.is_numeric() and kind != nw.Boolean:
            raise InputError(f"Column {name!r} of {what} is not numeric ({kind}): leave it out.")
    return frame.to_numpy() if frame.columns else np.empty((0, 0))


def index_columns(schema: Any) -> list[str]:
    """The columns of an Arrow schema in which pandas stored its row labels."""
    stored = (schema.pandas_metadata or {}).get("index_columns", [])
    return [name for name in stored if name in schema.names]


def _is_annotated(table: Any) -> bool:
    return hasattr(type(table), "var_names") and hasattr(type(table), "X")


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
