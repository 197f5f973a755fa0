"""The rows or the columns of a grid, so that one rule serves both."""

import fnmatch
import glob
import shlex
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from enum import Enum
from typing import Any, NamedTuple

import numpy as np

from maxdet.io.cells import EXAMINED, MISSING
from maxdet.io.grid import Grid
from maxdet.io.text import as_pattern
from maxdet.problem.types import Values
from maxdet.runtime.jit import Array

EMPTY = "empty"  # a reason that needs no report
INCOMPLETE = "incomplete"
LISTED = 20  # names in a message
_SEARCHED = 20_000  # cells without a number, for words
_SPELT_OUT = 3  # names in a piece of advice, before a pattern is sought for them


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
    doubts: list[tuple[list[int], str]] = field(default_factory=list)  # members, and a warning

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

    def titles(self, members: Sequence[int], most: int = LISTED) -> str:
        if len(members) > 1 and all(map(self.name, members)):
            names = [repr(self.name(k)[:80]) for k in members[:most]]
            return f"{self.kind}s {listed(names, len(members))}"
        return listed(list(map(self.title, members[:most])), len(members))

    def patterns(self, members: list[int]) -> list[str]:
        """What a flag takes for just these members. Nothing, if they are samples without names."""
        if self.names is None:
            return self.handles(members) if self.default is Role.VARIABLE else []
        names = list(dict.fromkeys(map(self.name, members)))
        if not all(names):
            return []
        if len(names) > _SPELT_OUT:
            ending = _shared_start([name[::-1] for name in names])[::-1]
            for pattern in (f"{glob.escape(_shared_start(names))}*", f"*{glob.escape(ending)}"):
                if pattern[0] != "-" and set(fnmatch.filter(self.names, pattern)) == set(names):
                    return [pattern]
        return list(map(as_pattern, names))

    def doubt(self, members: list[int], doubt: str) -> None:
        """A warning about data that may be none, with the flags that settle it."""
        them = "them" if len(members) > 1 else "it"
        is_first = members == [0] and not self.name(0)
        if is_first and self.kind == "column":
            remedy = "give --row-labels or --no-row-labels"
        elif is_first and self.grid.names is None and self.grid.lines is not None:
            remedy = "give --header or --no-header"
        elif names := shlex.join(self.patterns(members)):
            remedy = f"--exclude {names} leaves {them} out, and --keep {names} fits {them}"
            if self.default is Role.SAMPLE and self.kind == "column":
                rest = self.patterns(self.remaining(without=members).tolist())
                if len(rest) == 1:
                    remedy = f"--samples {shlex.quote(rest[0])} picks the others, {remedy}"
                else:
                    remedy += " (--samples picks the samples by pattern)"
        else:
            remedy = f"remove {them} from the file if that is wrong"
        place = f"In {self.grid.where}, {self.titles(members)}"
        self.doubts.append((members, f"{place} {doubt}: {remedy}."))

    def doubted(self) -> set[int]:
        return {k for members, _ in self.doubts for k in members}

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
            empty = np.flatnonzero(np.isnan(self.grid.values[:, k]))
            has_text[empty[_are_words(self.grid.text[k][empty])]] = True
        return [int(k) for k in np.flatnonzero(has_text)]

    def text(self, member: int, among: Array) -> list[str]:
        text = self.grid.text
        if self.kind == "column":
            return text[member][among].tolist() if member in text else [""] * len(among)
        return [text[k][member] if k in text else "" for k in among.tolist()]

    def words(self, member: int, among: Array) -> tuple[list[str], int]:
        """Some of its cells that are neither numbers nor missing, and how many it has."""
        empty = among[np.isnan(self.numbers(member, among))]
        cells = self.text(member, some := spread(empty, _SEARCHED))
        words = [cell for cell in cells if cell.lower() not in MISSING]
        shown = [words[k] for k in spread(np.arange(len(words)), EXAMINED)]
        return shown, len(words) * len(empty) // max(len(some), 1)

    def as_labels(self, member: int) -> list[str]:
        """All its cells, as written or as numbers."""
        everything = np.arange(self.values.shape[0])
        cells, numbers = self.text(member, everything), self.numbers(member, everything)
        for k in np.flatnonzero(~np.isnan(numbers)).tolist():
            cells[k] = cells[k] or f"{numbers[k]:.15g}"
        return cells


def _shared_start(names: list[str]) -> str:
    first, last = min(names), max(names)
    return next((first[:k] for k, letter in enumerate(first) if letter != last[k]), first)


def _are_words(cells: Array) -> Array:
    return np.array([cell.lower() not in MISSING for cell in cells.tolist()], bool)


def listed(names: Sequence[str], count: int) -> str:
    more = f" and {count - len(names):,} more" if count > len(names) else ""
    return ", ".join(names) + more


def none_may_be_zero(numbers: Array) -> bool:
    """Among 1, 2, 3, the word None may be an answer."""
    return len(numbers) > 0 and is_whole(numbers) and bool(0 <= numbers.min() <= 2)


def is_whole(numbers: Array) -> bool:
    return bool((numbers == np.rint(numbers)).all())


def is_distinct(numbers: Array) -> bool:
    return bool(np.diff(np.sort(numbers)).all())


def spread(places: Array, most: int) -> Array:
    """At most so many, evenly from first to last."""
    if len(places) <= most:
        return places
    return places[np.linspace(0, len(places) - 1, most).astype(int)]
