"""Missing values in a table of samples. NaN, a null and a masked value all stand for one."""

from typing import Any

import numpy as np
from scipy import sparse

from maxdet.problem import validation
from maxdet.problem.types import Data, Values
from maxdet.problem.validation import Names, label
from maxdet.runtime.errors import InputError
from maxdet.runtime.jit import Array
from maxdet.runtime.memory import require_memory
from maxdet.runtime.threads import spans

_BLOCK_VALUES = 4_000_000


def unmasked(table: Data) -> Any:
    if isinstance(table, np.ma.MaskedArray) and table.dtype.kind in "fiub":
        return np.ma.filled(table.astype(np.float64), np.nan)
    return table


def incomplete_rows(values: Values, names: Names) -> Array:
    """Which rows miss a value. Infinity is not missing, and is refused."""
    is_incomplete = np.zeros(values.shape[0], bool)
    if not isinstance(values, np.ndarray):
        is_incomplete[values.indices[np.isnan(values.data)]] = True
        if (infinite := np.flatnonzero(np.isinf(values.data))).size:
            column = np.searchsorted(values.indptr, infinite[0], "right") - 1
            raise _infinite(values.indices[infinite[0]], int(column), names)
        return is_incomplete
    for start, stop in spans(len(values), 1 + _BLOCK_VALUES // values.shape[1]):
        is_incomplete[start:stop] = np.isnan(values[start:stop]).any(axis=1)
        if (is_infinite := np.isinf(values[start:stop])).any():
            row, column = np.argwhere(is_infinite)[0]
            raise _infinite(start + row, int(column), names)
    return is_incomplete


def complete_rows(values: Values, is_incomplete: Array, labels: Any) -> tuple[Values, list[Any]]:
    """Those rows, and what to call them: their labels, or their numbers in the whole table."""
    kept = np.flatnonzero(~is_incomplete)
    if len(kept) < 2:
        raise InputError(
            f'missing="drop" leaves {len(kept)} of the {values.shape[0]:,} samples: use '
            'missing="pairwise", or leave out the variables that miss most.'
        )
    needed = validation.stored_bytes(values) * len(kept) / values.shape[0]
    require_memory(needed, "A copy of the complete rows", "fill in what is missing")
    values = values[kept] if isinstance(values, np.ndarray) else sparse.csc_array(values[kept])
    return values, kept.tolist() if labels is None else [labels[k] for k in kept.tolist()]


def filled(values: Values, names: Names) -> Array:
    """With each variable's mean in its gaps."""
    table = validation.dense(values).astype(np.float64)
    is_absent = np.isnan(table)
    if (empty := np.flatnonzero(is_absent.all(axis=0))).size:
        raise InputError(f"Column {label(empty[0], names)} has no values: drop it.")
    # Clipped, so that rounding cannot make a constant vary.
    mean = np.clip(np.nanmean(table, axis=0), np.nanmin(table, axis=0), np.nanmax(table, axis=0))
    np.copyto(table, mean, where=is_absent)
    return table


def _infinite(row: int, column: int, names: Names) -> InputError:
    return InputError(
        f"The data is infinite in row {row}, column {label(column, names)}: only NaN stands for "
        "a missing value."
    )
