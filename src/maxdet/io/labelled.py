"""A table with columns that label its samples, such as their group.

They are read as categorical covariates are: from a column, from a row of a transposed table, or
from the sample sheet if there is one.
"""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from maxdet.io.options import Reading
from maxdet.io.roles.assignment import SampleTable
from maxdet.io.roles.choices import Names
from maxdet.io.tables import read_table
from maxdet.runtime.errors import InputError


def read_labelled_table(
    filename: str | Path, reading: Reading, columns: Mapping[str, str]
) -> tuple[SampleTable, dict[str, list[Any]]]:
    """The table without those columns, and their labels. Both mappings are by flag, as "by"."""
    reading = replace(
        reading,
        covariates=[*reading.covariates, *columns.values()],
        categories=[*reading.categories, *columns.values()],
    )
    try:
        table = read_table(filename, reading)
    except InputError as error:
        error.args = (_reworded(str(error), columns),)
        raise
    covariates = dict(table.covariates)
    labels = {}
    for flag, pattern in columns.items():
        titles = list(covariates)
        found = Names(dict(enumerate(titles))).matching(pattern)
        if len(found) != 1:
            raise InputError(f"--{flag} {pattern!r} must name one column, and one of its own.")
        labels[flag] = _as_numbers_if_all_are(covariates.pop(titles[found[0]]).tolist())
    notes = table.notes
    if labels:
        role = "covariates and labels" if covariates else "labels of the samples"
        notes = [note.replace("out as covariates:", f"out as {role}:") for note in notes]
    return replace(table, covariates=covariates, notes=notes), labels


def _reworded(message: str, columns: Mapping[str, str]) -> str:
    for flag, name in columns.items():
        message = message.replace(f"--covariates {name!r}", f"--{flag} {name!r}")
        message = message.replace(f"the covariate {name!r}", f"--{flag} {name!r}")
    return message


def _as_numbers_if_all_are(words: list[str]) -> list[Any]:
    """So that 2 comes before 10. Not if that would join two labels, such as 1.1 and 1.10."""
    with suppress(ValueError):
        numbers = [float(word) for word in words]
        if len(set(numbers)) == len(set(words)):
            return [int(number) if number.is_integer() else number for number in numbers]
    return words
