"""The rows or the columns of a grid, so that one rule serves both."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from enum import Enum
from typing import Any, NamedTuple

import numpy as np

from maxdet.io.grid import Grid
from maxdet.problem.types import Values
from maxdet.runtime.jit import Array

EMPTY = "empty"  # a reason that needs no report
INCOMPLETE = "incomplete"


class Role(Enum):
    VARIABLE = "variable"
    SAMPLE = "sample"
    LABEL = "label"
    SUMMARY = "summary"
    LEFT_OUT = "left out"


class Verdict(NamedTuple):
    role: Role
    reason: str  # as it follows "as", such as "row numbers"


@dataclass(frozen=True)
class Places(Sequence[str]):
    """Labels such as "line 12", spelt out only when one is wanted."""

    word: str
    numbers: Array

    def __len__(self) -> int:
        return len(self.numbers)

    def __getitem__(self, index: Any) -> Any:
        return f"{self.word} {self.numbers[index]}"


@dataclass
class Axis:
    """Its members are the columns of `values`. One with no verdict has the role `default`."""

    grid: Grid
    kind: str  # what a member is in the file: "row" or "column"
    default: Role
    names: Sequence[str] | None
    verdicts: dict[int, Verdict] = field(default_factory=dict)
    vouched: set[int] = field(default_factory=set)  # the user says that these are data
    doubts: list[tuple[int, str]] = field(default_factory=list)  # a member, and its warning

    @property
    def values(self) -> Values:
        return self.grid.values if self.kind == "column" else self.grid.values.T

    def __len__(self) -> int:
        n_rows, n_columns = self.grid.values.shape
        return int(n_columns if self.kind == "column" else n_rows)

    def name(self, member: int) -> str:
        return "" if self.names is None else self.names[member]

    def title(self, member: int) -> str:
        """The member as a message names it."""
        if name := self.name(member):
            return f"{self.kind} {name[:80]!r}"
        if self.kind == "row":
            return self.line(member)
        return f"column {member + 1}" if member else "the first column"

    def line(self, row: int) -> str:
        return f"row {row + 1}" if self.grid.lines is None else f"line {self.grid.lines[row]}"

    def labels(self) -> Sequence[str]:
        """Of the members that are still data: their names, or else their places in the file."""
        members = self.remaining()
        if self.names is not None:
            return [self.names[k] or self.title(k) for k in members.tolist()]
        if self.kind == "row" and self.grid.lines is not None:
            return Places("line", self.grid.lines[members])
        return Places(self.kind, members + 1)

    def offered(self) -> list[int]:
        """The members that are data, or would be but for a choice. Without names, so numbered."""
        never = {k for k, v in self.verdicts.items() if v.role is Role.LABEL or v.reason == EMPTY}
        return [k for k in range(len(self)) if k not in never]

    def handles(self, members: list[int]) -> list[str]:
        """Variables as the output and the flags know them."""
        if self.names is None:
            return list(map(str, np.searchsorted(self.offered(), members)))
        return [repr(self.names[k][:80]) for k in members]

    def role(self, member: int) -> Role:
        return self.verdicts[member].role if member in self.verdicts else self.default

    def give(self, members: Iterable[int], role: Role, reason: str) -> None:
        """The first verdict stands."""
        for member in members:
            self.verdicts.setdefault(member, Verdict(role, reason))

    def having(self, role: Role) -> list[int]:
        return sorted(k for k, verdict in self.verdicts.items() if verdict.role is role)

    def remaining(self, without: Iterable[int] = ()) -> Array:
        """The members that are still data."""
        is_data = np.ones(len(self), bool)
        is_data[[*self.verdicts, *without]] = False
        return np.flatnonzero(is_data)

    def is_open(self, member: int) -> bool:
        """Whether a guess may still be made about it."""
        return member not in self.verdicts and member not in self.vouched

    def numbers(self, member: int, among: Array) -> Array:
        return np.asarray(self.values[among, member], float)

    def worded(self, among: Array) -> list[int]:
        """The members that have cells of text."""
        if self.kind == "column":
            return sorted(self.grid.text)
        has_text = np.zeros(len(self), bool)
        for k in set(self.grid.text).intersection(among.tolist()):
            has_text |= (self.grid.text[k] != "") & np.isnan(self.grid.values[:, k])
        return [int(k) for k in np.flatnonzero(has_text)]

    def text(self, member: int, among: Array) -> list[str]:
        text = self.grid.text
        if self.kind == "column":
            return text[member][among].tolist() if member in text else [""] * len(among)
        return [text[k][member] if k in text else "" for k in among.tolist()]

    def as_labels(self, member: int) -> list[str]:
        """All its cells, as written or as numbers."""
        everything = np.arange(self.values.shape[0])
        cells, numbers = self.text(member, everything), self.numbers(member, everything)
        for k in np.flatnonzero(~np.isnan(numbers)).tolist():
            cells[k] = cells[k] or f"{numbers[k]:.15g}"
        return cells


def is_whole(numbers: Array) -> bool:
    return bool((numbers == np.rint(numbers)).all())


def is_distinct(numbers: Array) -> bool:
    return bool(np.diff(np.sort(numbers)).all())


def spread(places: Array, most: int) -> Array:
    """At most so many, evenly from first to last."""
    if len(places) <= most:
        return places
    return places[np.linspace(0, len(places) - 1, most).astype(int)]
