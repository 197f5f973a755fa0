"""How a table is to be read, and what reading it gives."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from maxdet.problem.types import Values
from maxdet.runtime.jit import Array


@dataclass(frozen=True)
class Reading:
    """None means: decide from the file."""

    header: bool | None = None
    row_labels: bool | None = None
    decimal: str | None = None
    sheet: str | None = None
    layer: str | None = None
    transpose: bool = False
    columns: Sequence[str] = ()
    exclude: Sequence[str] = ()
    keep: Sequence[str] = ()
    na_values: Sequence[str] = ()
    missing: str | None = None
    drop_constant: bool = False
    covariates: Sequence[str] = ()
    covariate_file: str | None = None  # which holds them, if the table does not
    categories: Sequence[str] = ()  # covariates whose numbers are codes
    square: bool = False  # a covariance, whose shape settles what its first column is


@dataclass(frozen=True)
class Places(Sequence[str]):
    """Labels such as "line 12", spelt out only when one is wanted."""

    word: str
    numbers: Array

    def __len__(self) -> int:
        return len(self.numbers)

    def __getitem__(self, index: Any) -> Any:
        return f"{self.word} {self.numbers[index]}"


@dataclass(frozen=True)
class Table:
    """Samples by variables. `notes` say what was taken as header and labels, or left out."""

    values: Values
    offered: Sequence[str] | range  # every variable in the file; numbers if they have no names
    kept: Array  # the places in `offered` of those in `values`
    notes: list[str]
    sample_labels: Sequence[str] | None = None
    covariates: dict[str, Array] = field(default_factory=dict)  # floats, or words

    @property
    def variables(self) -> list[str | int]:
        return [self.offered[k] for k in self.kept.tolist()]

    @property
    def names(self) -> list[str | int] | None:
        return None if isinstance(self.offered, range) else self.variables
