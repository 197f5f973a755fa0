"""Checks on users' matrices and numbers, with errors that name the place and the cause."""

import numbers
from collections.abc import Callable, Iterable, Sequence
from difflib import get_close_matches
from inspect import signature
from typing import Any

import numpy as np
from scipy import sparse

from maxdet.problem.frames import names_of, values_of
from maxdet.problem.types import Values
from maxdet.runtime.errors import InputError
from maxdet.runtime.jit import Array
from maxdet.runtime.memory import require_memory
from maxdet.runtime.threads import spans

Names = Sequence[Any] | None

# Two ways to sum the same products differ by a few rounding units; a mistake, by far more.
_ROUNDING_UNITS = 64
_BLOCK_VALUES = 4_000_000  # looked at together, so that no mask is as large as the data


def label(index: int, names: Names) -> str:
    """A variable as the user knows it: by name if it has one, else by zero-based position."""
    return str(index) if names is None else repr(str(names[index]))


def counted(count: int, noun: str) -> str:
    """Such as "1 row" and "2,000 rows"."""
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def plain(value: Any) -> Any:
    """A NumPy scalar, or an array of no dimensions, as Python's own. Anything else as it is."""
    if isinstance(value, np.generic | np.ndarray) and value.ndim == 0:
        return value.item()
    return value


def refuse_unknown(
    function: Callable[..., object], given: Iterable[str], known: Iterable[str]
) -> None:
    """Raise Python's TypeError, with a guess, for a keyword that `function` does not pass on."""
    known = list(known)
    if not (unknown := [name for name in given if name not in known]):
        return
    parameters = signature(function).parameters.values()
    own = [each.name for each in parameters if each.kind != each.VAR_KEYWORD]
    message = f"maxdet.{function.__name__}() got an unexpected keyword argument {unknown[0]!r}."
    if close := get_close_matches(unknown[0], own + known, 1, cutoff=0.8):
        message += f" Did you mean {close[0]!r}?"
    message += " For scikit-learn's arguments and results, use maxdet.sklearn.graphical_lasso."
    raise TypeError(message)


def check_number(value: Any, what: str, *, positive: bool = False) -> float:
    value = plain(value)
    is_real = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not is_real or not np.isfinite(value) or value < 0 or (positive and value == 0):
        kind = "positive" if positive else "non-negative"
        raise InputError(f"{what} must be a finite {kind} number, not {value!r}.")
    return float(value)


def check_count(value: Any, what: str, least: int = 0) -> int:
    value = plain(value)
    if not isinstance(value, numbers.Integral) or isinstance(value, bool) or int(value) < least:
        raise InputError(f"{what} must be an integer of at least {least}, not {value!r}.")
    return int(value)


def check_choice(value: Any, what: str, choices: Sequence[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{what} must be one of {', '.join(map(repr, choices))}, not {value!r}.")
    return str(value)


def real_values(table: Any, what: str) -> Values:
    """`table` as real numbers in two dimensions. If it is sparse it stays so, stored by column."""
    values = values_of(table, what)
    if not sparse.issparse(values):
        return real_array(values, what, names_of(table))
    if values.ndim != 2 or values.dtype.kind not in "fiub":
        raise InputError(f"{what} must hold real numbers in two dimensions.")
    needed = 24.0 * values.nnz + 64.0 * values.shape[1]
    require_memory(needed, f"{what}, stored by column,", "keep fewer variables")
    kind = np.float32 if values.dtype == np.float32 else np.float64
    columns = sparse.csc_array(values.astype(kind, copy=False))
    if not columns.has_canonical_format:
        columns = columns.copy()  # it may share its arrays with the user's
        columns.sum_duplicates()
    return columns


def dense(values: Values) -> Array:
    return values if isinstance(values, np.ndarray) else np.asarray(values.toarray())


def stored_bytes(values: Values) -> int:
    if isinstance(values, np.ndarray):
        return values.nbytes
    return int(values.data.nbytes + values.indices.nbytes + values.indptr.nbytes)


def real_array(table: Any, what: str, names: Names = None) -> Array:
    """`table` as a 2-D array of real numbers, without a copy where it already is one."""
    if np.ma.is_masked(table):
        raise InputError(f"{what} has {np.ma.count_masked(table):,} masked values: fill them in.")
    try:
        array = np.asarray(table)
    except ValueError as error:
        raise InputError(f"{what} is not a rectangular table of numbers.") from error
    if array.ndim != 2:
        raise InputError(f"{what} must have two dimensions, but its shape is {array.shape}.")
    if array.dtype == object:
        return _from_objects(array, what, names)
    if array.dtype.kind not in "fiub":
        raise InputError(f"{what} must hold real numbers, not {array.dtype}.")
    return array


def _from_objects(array: Array, what: str, names: Names) -> Array:
    from pandas import isna

    converted = np.empty(array.shape, order="F")
    for column in range(array.shape[1]):
        try:
            converted[:, column] = np.where(isna(array[:, column]), np.nan, array[:, column])
        except (TypeError, ValueError) as error:
            raise InputError(
                f"Column {label(column, names)} of {what} is not numeric ({error}): leave it out."
            ) from error
    return converted


def check_finite(
    array: Values,
    what: str,
    names: Names,
    advice: str = "fill in what is missing, or leave out those rows or columns",
) -> None:
    if not isinstance(array, np.ndarray):
        if not np.isfinite(array.data).all():
            entries = array.tocoo()
            rows, columns = (index[~np.isfinite(entries.data)] for index in entries.coords)
            raise _not_finite(what, len(rows), rows.min(), columns[rows.argmin()], names, advice)
        return
    count = 0
    first = None
    for start, stop in spans(len(array), 1 + _BLOCK_VALUES // array.shape[1]):
        bad = ~np.isfinite(array[start:stop])
        count += int(bad.sum())
        if first is None and count:
            row, column = divmod(int(bad.argmax()), array.shape[1])
            first = (start + row, column)
    if first is not None:
        raise _not_finite(what, count, *first, names, advice)


def _not_finite(
    what: str, count: int, row: int, column: int, names: Names, advice: str
) -> InputError:
    return InputError(
        f"{what} has {counted(count, 'NaN or infinite value')}, "
        f"the first in row {row}, column {label(column, names)}: {advice}."
    )


def square(matrix: Any, what: str) -> Any:
    """A square matrix as an array, or as a canonical CSR array of its own if it is sparse."""
    names = names_of(matrix)
    matrix = values_of(matrix, what)
    if not sparse.issparse(matrix):
        matrix = real_array(matrix, what, names)
    shape = matrix.shape
    if len(shape) != 2 or shape[0] != shape[1] or shape[0] == 0:
        raise InputError(f"{what} must be square and not empty, but its shape is {shape}.")
    if sparse.issparse(matrix):
        require_memory(64.0 * shape[0], f"{what}, with {shape[0]:,} variables,", "check its shape")
        matrix = sparse.csr_array(matrix, copy=True)
        matrix.sum_duplicates()
    return matrix


def symmetric(matrix: Any, what: str, names: Names = None) -> Any:
    """Like `square`, and also real, finite and symmetric to rounding. Read its upper triangle."""
    matrix = square(matrix, what)
    if matrix.dtype.kind not in "fiub":
        raise InputError(f"{what} must hold real numbers, not {matrix.dtype}.")
    unit = np.finfo(matrix.dtype if matrix.dtype.kind == "f" else np.float64).eps
    if sparse.issparse(matrix):
        matrix = matrix.astype(np.float64, copy=False)
        check_finite(matrix, what, names)
        differing = [(matrix != matrix.T).nonzero()]
    else:
        check_finite(matrix, what, names)
        differing = _differing_from_transpose(matrix)
    scale = np.sqrt(np.abs(matrix.diagonal().astype(np.float64)))
    for rows, columns in differing:
        if not len(rows):
            continue
        here, there = (matrix[i, j].astype(float) for i, j in ((rows, columns), (columns, rows)))
        size = np.maximum(np.abs(here), scale[rows] * scale[columns])
        if (apart := np.flatnonzero(np.abs(here - there) > _ROUNDING_UNITS * unit * size)).size:
            k = apart[0]
            i, j = label(rows[k], names), label(columns[k], names)
            raise InputError(
                f"{what} is not symmetric: entry ({i}, {j}) is {here[k]} "
                f"but ({j}, {i}) is {there[k]}."
            )
    return matrix


def _differing_from_transpose(matrix: Array) -> Any:
    for start, stop in spans(len(matrix), 256):
        rows, columns = np.nonzero(matrix[start:stop, start:] != matrix[start:, start:stop].T)
        yield rows + start, columns + start


def variances(matrix: Any, what: str, names: Names = None) -> Array:
    """The diagonal of a covariance, which must be positive."""
    diagonal = np.array(matrix.diagonal(), dtype=np.float64)
    if (bad := np.flatnonzero(diagonal <= 0)).size:
        kind = "a negative" if diagonal[bad[0]] < 0 else "zero"
        raise InputError(
            f"{what} gives variable {label(bad[0], names)} {kind} variance "
            f"({diagonal[bad[0]]:g}): every diagonal entry must be positive."
        )
    return diagonal


def adjacency(pattern: Any, what: str) -> sparse.csr_array:
    """The undirected graph of a matrix's nonzeros: symmetric, Boolean, with no loops."""
    entries = sparse.coo_array(square(pattern, what))
    if np.isnan(entries.data).any():
        raise InputError(f"{what} holds NaN, which is neither an edge nor the lack of one.")
    edge = (entries.data != 0) & (entries.row != entries.col)
    rows, columns = (index[edge].astype(np.int32) for index in entries.coords)
    graph = sparse.csr_array((np.ones(len(rows), bool), (rows, columns)), shape=entries.shape)
    return graph + graph.T
