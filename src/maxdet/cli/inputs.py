"""The data, the prior and the groups that `maxdet fit` was given."""

from argparse import Namespace
from collections.abc import Callable
from dataclasses import fields
from typing import NamedTuple

from scipy import sparse

from maxdet.io.options import Reading
from maxdet.io.tables import read_table
from maxdet.problem.frames import Named


class Inputs(NamedTuple):
    data: Named | sparse.csc_array
    prior: sparse.csr_array | None
    groups: dict[str, str] | None


def load_inputs(arguments: Namespace, say: Callable[[str], None]) -> Inputs:
    given = vars(arguments) | {"square": arguments.covariance}
    reading = Reading(**{option.name: given[option.name] for option in fields(Reading)})
    table, prior = read_table(arguments.data, reading), None
    if arguments.prior is not None:
        from maxdet.io.graphs import read_graph

        prior = read_graph(arguments.prior, table.offered, table.kept)
    if table.notes:
        say(" ".join(table.notes))
    groups = None if arguments.groups is None else _groups(arguments.groups, table.variables, say)
    is_whole = table.names is None and len(table.kept) == len(table.offered)
    if is_whole and sparse.issparse(table.values):
        return Inputs(
            table.values, prior, groups
        )  # a saved fit of a Matrix Market file has no names
    return Inputs(Named(table.values, table.variables, table.sample_labels), prior, groups)


def _groups(
    filename: str, variables: list[str | int], say: Callable[[str], None]
) -> dict[str, str]:
    from maxdet.io.groups import read_groups

    groups = read_groups(filename, variables)
    if others := [name for name in map(str, variables) if name not in groups]:
        say(
            f"{filename} gives no group to {len(others):,} of the {len(variables):,} variables, "
            f"such as {others[0][:80]!r}. They are drawn in grey."
        )
    return groups
