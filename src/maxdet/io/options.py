"""The options that say how a table is to be read."""

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Reading:
    """None means: decide from the file."""

    header: bool | None = None
    row_labels: bool | None = None
    decimal: str | None = None
    sheet: str | None = None
    layer: str | None = None
    object: str | None = None  # of an R file
    gene_names: str | None = None  # "symbol" or "id"
    transpose: bool | None = None  # a format with its features in rows needs it said
    table: int | None = None  # from 1, of several under one another
    columns: Sequence[str] = ()
    samples: Sequence[str] = ()
    exclude: Sequence[str] = ()
    keep: Sequence[str] = ()
    na_values: Sequence[str] = ()
    missing: str | None = None
    drop_constant: bool = False
    covariates: Sequence[str] = ()
    covariate_file: str | None = None  # which holds them, if the table does not
    categories: Sequence[str] = ()  # covariates whose numbers are codes
    square: bool = False  # a covariance, whose shape settles what its first column is
