"""The data and the prior that `maxdet fit` was given."""

from argparse import Namespace
from collections.abc import Callable
from dataclasses import fields

from scipy import sparse

from maxdet.io.table import Reading
from maxdet.io.tables import read_table
from maxdet.problem.frames import Named


def load_inputs(
    arguments: Namespace, say: Callable[[str], None]
) -> tuple[Named | sparse.csc_array, sparse.csr_array | None]:
    given = vars(arguments) | {"square": arguments.covariance}
    reading = Reading(**{option.name: given[option.name] for option in fields(Reading)})
    table, prior = read_table(arguments.data, reading), None
    if arguments.prior is not None:
        from maxdet.io.graphs import read_graph

        prior = read_graph(arguments.prior, table.offered, table.kept)
    if table.notes:
        say(" ".join(table.notes))
    is_whole = table.names is None and len(table.kept) == len(table.offered)
    if is_whole and sparse.issparse(table.values):
        return table.values, prior  # a saved fit of a Matrix Market file has no names
    return Named(table.values, table.variables, table.sample_labels), prior
