"""The data and the prior that `maxdet fit` was given."""

from argparse import Namespace
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from maxdet.io.table import Reading, Table
from maxdet.io.tables import read_table
from maxdet.runtime.errors import InputError
from maxdet.runtime.jit import Array
from maxdet.runtime.threads import spans

_BLOCK_VALUES = 4_000_000


@dataclass(frozen=True)
class Named:
    """An array with column names, which the library treats as it does a DataFrame."""

    values: Array
    columns: list[Any]

    def __array__(self, dtype: Any = None, copy: Any = None) -> Array:
        return np.asarray(self.values, dtype)


def load_inputs(arguments: Namespace, say: Callable[[str], None]) -> tuple[Any, Any]:
    if arguments.data.lower().removesuffix(".gz").endswith(".mtx"):
        from maxdet.io.matrix_market import read_matrix

        if not arguments.covariance:
            raise InputError(f"{arguments.data} is read only as a covariance: give --covariance.")
        matrix = read_matrix(arguments.data)
        return matrix, _prior(arguments.prior, range(matrix.shape[0]))
    options = ("header", "row_labels", "decimal", "sheet", "transpose")
    reading = Reading(
        **{key: getattr(arguments, key) for key in options}, square=arguments.covariance
    )
    table = read_table(arguments.data, reading)
    names: Any = table.names or range(table.values.shape[1])
    prior, constant = _prior(arguments.prior, names), _constant(table, arguments.covariance)
    if len(constant) and not arguments.drop_constant:
        more = f" (and {len(constant) - 1:,} more)" * (len(constant) > 1)
        raise InputError(
            f"Column {table.name(constant[0])}{more} of {arguments.data} is constant: "
            "--drop-constant leaves such columns out."
        )
    if not len(kept := np.setdiff1d(np.arange(len(names)), constant)):
        raise InputError(f"Every column of {arguments.data} is constant.")
    if table.notes:
        say(" ".join(table.notes))
    values = table.values
    if len(constant):
        say(f"Left out as constant: {', '.join(map(table.name, constant))}.")
        values = table.keeping(kept).values[kept if arguments.covariance else slice(None)]
        prior = None if prior is None else prior[kept][:, kept]
    return Named(values, [names[k] for k in kept]), prior


def _prior(filename: str | None, names: Any) -> Any:
    if filename is None:
        return None
    from maxdet.io.graphs import read_graph

    return read_graph(filename, names)


def _constant(table: Table, is_covariance: bool) -> Array:
    values = table.values
    if is_covariance:
        return np.flatnonzero(values.diagonal() == 0)
    suspects = np.arange(values.shape[1] * (len(values) > 1))
    for span in spans(len(values), _BLOCK_VALUES // values.shape[1]):
        suspects = suspects[(values[slice(*span), suspects] == values[0, suspects]).all(axis=0)]
    return suspects
