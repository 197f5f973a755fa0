"""Setting covariates apart from the variables, and lining them up with the samples."""

import shlex
from collections.abc import Sequence

import numpy as np

from maxdet.io.covariates.columns import Column, has_gap, typed
from maxdet.io.covariates.sample_sheet import matched_columns
from maxdet.io.options import Reading
from maxdet.io.roles.axis import INCOMPLETE, Axis, Role
from maxdet.io.roles.choices import Names
from maxdet.problem.validation import dense
from maxdet.runtime.errors import InputError
from maxdet.runtime.jit import Array

_REASON = "covariates"


def set_aside(axis: Axis, reading: Reading) -> None:
    """Before any guess is made: a covariate may well look like a label, or like times."""
    if reading.covariates and not reading.covariate_file and axis.default is Role.VARIABLE:
        names = Names(dict(enumerate(axis.names or [])))
        for pattern in reading.covariates:
            axis.give(names.matching(pattern), Role.LEFT_OUT, _REASON)


def covariates_of(
    samples: Axis, variables: Axis, titles: dict[int, str], reading: Reading
) -> tuple[dict[str, Array], list[str]]:
    """Each covariate's value for every member of `samples`, and notes on where they came from.

    `titles` names the variables, by number if need be. Under --missing drop, a sample that misses
    a covariate is left out.
    """
    members = samples.remaining()
    if not reading.covariates or not len(members):
        return {}, []
    notes = []
    if reading.covariate_file:
        columns, note = matched_columns(samples, variables, reading)
        notes.append(note)
    else:
        columns = _own_columns(members, variables, titles, reading)
    categorical = _categorical([column.name for column in columns], reading.categories)
    labels = samples.labels()
    found = {}
    for k, column in enumerate(columns):
        if column.name in found:
            raise InputError(f"Two covariates in {column.where} are named {column.name[:80]!r}.")
        values = typed(column, k in categorical, labels, reading)
        gaps = np.flatnonzero(has_gap(values))
        if len(gaps) and reading.missing != "drop":
            raise InputError(
                f"In {column.where}, the covariate {column.name[:80]!r} has no value for "
                f"{len(gaps):,} of the {len(members):,} samples, the first of them "
                f"{labels[gaps[0]][:80]!r}: --missing drop leaves them out."
            )
        samples.give(members[gaps].tolist(), Role.LEFT_OUT, INCOMPLETE)
        found[column.name] = np.empty(len(samples), values.dtype)
        found[column.name][members] = values
    return found, notes


def _own_columns(
    members: Array, variables: Axis, titles: dict[int, str], reading: Reading
) -> list[Column]:
    where = variables.grid.where
    titles = dict(enumerate(variables.names or [])) | titles
    names = Names(titles)
    chosen = []
    for pattern in reading.covariates:
        if not (found := names.matching(pattern)):
            close = names.nearest(pattern)
            advice = (
                f"did you mean {close!r}?" if close else "--covariate-file names a second file."
            )
            raise InputError(f"--covariates {pattern!r} matches no variable in {where}: {advice}")
        chosen += found
    variables.give(chosen, Role.LEFT_OUT, _REASON)
    return [
        Column(titles[k], where, *_cells_and_numbers(variables, k, members))
        for k in dict.fromkeys(chosen)
    ]


def _cells_and_numbers(variables: Axis, member: int, among: Array) -> tuple[list[str], Array]:
    numbers = dense(variables.values[:, [member]]).ravel().astype(float)[among]
    written = zip(variables.text(member, among), numbers.tolist(), strict=True)
    return [cell if np.isnan(x) else repr(x) for cell, x in written], numbers


def _categorical(covariates: list[str], patterns: Sequence[str]) -> set[int]:
    names = Names(dict(enumerate(covariates)))
    for pattern in patterns:
        if not names.matching(pattern):
            raise InputError(
                f"--categories {pattern!r} matches no covariate: give "
                f"--covariates {shlex.quote(pattern)} too."
            )
    return {k for pattern in patterns for k in names.matching(pattern)}
