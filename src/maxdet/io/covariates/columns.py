"""A covariate's cells, and whether they are numbers or categories."""

import shlex
import unicodedata
import warnings
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from maxdet.io.cells import MEANINGFUL, MISSING, Notation, has_separators, is_measurement
from maxdet.io.layout import Row
from maxdet.io.options import Reading
from maxdet.io.roles.axis import none_may_be_zero
from maxdet.io.roles.choices import Names
from maxdet.runtime.errors import InputError
from maxdet.runtime.jit import Array


class Column(NamedTuple):
    """A cell for each sample. `numbers` is NaN where a cell holds none."""

    name: str
    where: str
    cells: list[str]
    numbers: Array


def with_plain_covariates(head: list[Row], reading: Reading) -> list[Row]:
    """The first rows of a transposed table, where a row of words would pass for a header."""
    if not (reading.transpose and reading.covariates) or reading.covariate_file:
        return head
    names = Names({k: next(filter(None, cells)) for k, (_, cells) in enumerate(head) if k})
    plain = list(head)
    for k in (k for pattern in reading.covariates for k in names.matching(pattern)):
        line, cells = head[k]
        start = next(place for place, cell in enumerate(cells) if cell) + 1
        plain[k] = line, cells[:start] + ["0" if cell else "" for cell in cells[start:]]
    return plain


def typed(column: Column, is_categorical: bool, samples: Sequence[str], reading: Reading) -> Array:
    """Floats with NaN for a gap, or words with None."""
    codes = {code.strip().lower() for code in reading.na_values}
    numeric_codes = [Notation().number(code.replace(",", ".")) for code in codes]
    is_coded = np.isin(column.numbers, [x for x in numeric_codes if x is not None])
    is_coded |= np.array([cell.lower() in codes for cell in column.cells])
    is_blank = np.array([cell.lower() in MISSING for cell in column.cells])
    is_number = ~np.isnan(column.numbers) & ~is_coded
    is_word = ~(is_number | is_coded | is_blank)
    if not is_categorical:
        if none_may_be_zero(column.numbers[is_number]):
            is_word |= np.array([cell.lower() == "none" for cell in column.cells]) & ~is_coded
        _refuse_doubtful(column, is_number, is_word, samples)
        if is_number.any():
            return np.where(is_number, column.numbers, np.nan)
    is_blank &= np.array([cell.lower() not in MEANINGFUL for cell in column.cells])
    words = np.array(column.cells, object)
    words[is_coded | is_blank] = None
    _warn_of_spellings(column, set(words) - {None})
    return words


def has_gap(values: Array) -> Array:
    if values.dtype == object:
        return np.array([value is None for value in values])
    return np.asarray(~np.isfinite(values))


def _refuse_doubtful(
    column: Column, is_number: Array, is_word: Array, samples: Sequence[str]
) -> None:
    """Ages with one "unknown", or shares such as 12.5%, must not become categories unasked."""
    for k in np.flatnonzero(is_word).tolist():
        cell = column.cells[k]
        if is_number.any() or (is_measurement(cell) and any(map(str.isdigit, cell))):
            remedy = (
                "--na-values reads a word as missing, and --categories "
                f"{shlex.quote(column.name)} takes each value as a category"
            )
            if has_separators(cell):
                remedy = "save the numbers without thousands separators"
            raise InputError(
                f"In {column.where}, the covariate {column.name[:80]!r} holds {cell[:40]!r} for "
                f"the sample {samples[k][:80]!r}, which is not a plain number: {remedy}."
            )


def _warn_of_spellings(column: Column, categories: set[str]) -> None:
    """Male and male are probably one category. They stay two, since Aa and aa are."""
    spellings: dict[str, str] = {}
    for category in sorted(categories):
        plain = unicodedata.normalize("NFKC", category).casefold().rstrip(".")
        if (other := spellings.setdefault(plain, category)) != category:
            warnings.warn(
                f"In {column.where}, {other[:40]!r} and {category[:40]!r} are taken as two "
                f"categories of {column.name[:80]!r}: if they are one, spell them alike.",
                stacklevel=2,
            )
            return
