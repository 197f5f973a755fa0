"""Putting a labelled square matrix in the order of the data's variables."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from maxdet.problem import validation
from maxdet.problem.frames import names_of
from maxdet.problem.types import Matrix
from maxdet.problem.validation import Names
from maxdet.runtime.errors import InputError
from maxdet.runtime.jit import Array


def aligned(matrix: Matrix, what: str, n: int, names: Names) -> Matrix:
    """An axis with names is matched by name, and one without by position."""
    if (columns := names_of(matrix)) is None:
        return matrix
    values = validation.square(matrix, what)
    wanted = _text(range(n) if names is None else names)
    axes = {"row": _row_labels(matrix), "column": _text(columns)}
    named = {
        axis: labels
        for axis, labels in axes.items()
        if labels and (not _are_positions(labels) or set(labels) == set(wanted))
    }
    if not named or (values.shape[0] != n and _are_positions(wanted)):
        return values
    if _are_positions(wanted) and all(set(own) != set(wanted) for own in named.values()):
        wanted = named.get("column") or named["row"]  # the data has no names to go by
    orders = {axis: _order(own, wanted, f"{what} has", axis) for axis, own in named.items()}
    same = np.arange(n)
    if all(np.array_equal(order, same) for order in orders.values()):
        return values
    result = values[np.ix_(orders.get("row", same), orders.get("column", same))]
    if len(orders) == 1 and _is_symmetric(values) and not _is_symmetric(result):
        # Only the axis without names following the other, as in polars, explains the symmetry.
        (order,) = orders.values()
        return values[np.ix_(order, order)]
    return result


def _row_labels(matrix: Any) -> list[str] | None:
    index = getattr(matrix, "index", None)
    if index is None or callable(index):
        return None
    is_default = getattr(index, "start", None) == 0 and index.step == 1  # pandas' RangeIndex
    return None if is_default and list(matrix.columns) != list(index) else _text(index)


def _text(labels: Sequence[Any]) -> list[str]:
    """A matrix read from CSV has the number 7 beside a row, and the text "7" above its column."""
    return list(map(str, labels))


def _are_positions(labels: list[str]) -> bool:
    return all(label in (str(k), f"column_{k}") for k, label in enumerate(labels))


def _order(labels: list[str], wanted: list[str], subject: str, axis: str) -> Array:
    if labels == wanted:
        return np.arange(len(wanted))
    places, known = {label: k for k, label in enumerate(labels)}, set(wanted)
    for label in labels:
        if label not in known:
            raise InputError(
                f"{subject} a {axis} named {label!r}, which is not a variable: use the "
                "variables' names, or an array to go by position."
            )
    for name in wanted:
        if name not in places:
            raise InputError(f"{subject} no {axis} for the variable {name!r}.")
    if len(places) < max(len(labels), len(wanted)):
        raise InputError(f"{subject} {axis}s that cannot be matched, since a name is used twice.")
    return np.array([places[name] for name in wanted])


def _is_symmetric(values: Array) -> bool:
    return bool(np.allclose(values, values.T, rtol=1e-6, atol=0))
