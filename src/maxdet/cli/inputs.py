"""The data, the covariates, the prior and the groups that a command was given."""

import sys
from argparse import Namespace
from collections.abc import Callable, Sequence
from dataclasses import fields
from itertools import starmap
from typing import Any, NamedTuple

from scipy import sparse

from maxdet.io.labelled import read_labelled_table
from maxdet.io.options import Reading
from maxdet.problem.frames import Named
from maxdet.runtime.jit import Array


class Inputs(NamedTuple):
    data: Named | sparse.csc_array
    prior: sparse.csr_array | None
    groups: dict[str, str] | None
    covariates: dict[str, Array] | None
    shape: tuple[int, int]  # samples by variables
    labels: dict[str, list[Any]]  # of the samples, by the flag that named their column


def load_inputs(
    arguments: Namespace, say: Callable[[str], None], label_flags: Sequence[str] = ()
) -> Inputs:
    """Each of the `label_flags`, such as "by", names a column of labels if it was given."""
    given = vars(arguments) | {"square": arguments.covariance}
    reading = Reading(**{option.name: given[option.name] for option in fields(Reading)})
    label_columns = {flag: given[flag] for flag in label_flags if given[flag] is not None}
    table, labels = read_labelled_table(arguments.data, reading, label_columns)
    prior = None
    if arguments.prior is not None:
        from maxdet.io.graphs import read_graph

        prior = read_graph(arguments.prior, table.offered, table.kept)
    if table.notes:
        say(" ".join(table.notes))
    if table.guesses and arguments.quiet:
        print(" ".join(table.guesses), file=sys.stderr)
    if table.covariates:
        say(f"Regressing out {', '.join(starmap(_as_taken, table.covariates.items()))}.")
    groups = None if arguments.groups is None else _groups(arguments.groups, table.variables, say)
    is_whole = table.names is None and len(table.kept) == len(table.offered)
    data: Named | sparse.csc_array
    if is_whole and sparse.issparse(table.values):
        data = table.values  # a saved fit of a Matrix Market file has no names
    else:
        data = Named(table.values, table.variables, table.sample_labels)
    return Inputs(data, prior, groups, table.covariates or None, table.values.shape, labels)


def _as_taken(name: str, values: Array) -> str:
    """So that a batch's number does not pass for a trend unseen."""
    kind = f"{len(set(values)):,} categories" if values.dtype == object else "a number"
    return f"{name[:80]!r} as {kind}"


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
