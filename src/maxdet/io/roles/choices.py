"""The rows and columns that the user named: --columns, --exclude and --keep."""

import difflib
import fnmatch
import re
from collections.abc import Iterator, Sequence
from itertools import islice

from maxdet.io.options import Reading
from maxdet.io.roles.axis import Axis, Role
from maxdet.runtime.errors import InputError

_SEARCHED = 10_000  # names, for one that is like a misspelt one


class Names:
    """Looks members up by name or by shell pattern."""

    def __init__(self, names: dict[int, str]) -> None:
        self.places: dict[str, list[int]] = {}
        for member, name in names.items():
            self.places.setdefault(name, []).append(member)

    def matching(self, pattern: str) -> list[int]:
        """A name such as conc[1] means itself. Several may be joined by commas."""
        if pattern in self.places:
            return self.places[pattern]
        if not re.search(r"[*?\[,]", pattern):
            return []
        matches = re.compile(fnmatch.translate(pattern)).match
        found = [k for name in filter(matches, self.places) for k in self.places[name]]
        if not found and "," in pattern:
            parts = [self.matching(part.strip()) for part in pattern.split(",")]
            return [k for part in parts for k in part] if all(parts) else []
        return found

    def nearest(self, pattern: str) -> str | None:
        """The name that may have been meant, whatever its case."""
        known = {name.casefold(): name for name in islice(self.places, _SEARCHED)}
        close = difflib.get_close_matches(pattern.casefold(), known, 1)
        return known[close[0]] if close else None


def vouch(axis: Axis, reading: Reading) -> None:
    """No guess is made about what --keep matches, or what --columns names in full."""
    if axis.names is None or not (reading.keep or reading.columns):
        return
    names = Names(dict(enumerate(axis.names)))
    spelt_out = [
        text for text in reading.columns if text in names.places or not set(text) & {*"*?["}
    ]
    patterns = [*reading.keep, *spelt_out] if axis.default is Role.VARIABLE else reading.keep
    for pattern in patterns:
        axis.vouched.update(names.matching(pattern))


def choose(
    variables: Axis,
    titles: dict[int, str],
    samples: Axis,
    summaries: dict[int, str],
    reading: Reading,
) -> None:
    """`titles` names the variables, by number if need be. A sample is sought only after them."""
    if not (reading.columns or reading.exclude or reading.keep):
        return
    own = Names(dict(enumerate(variables.names or [])) | titles)
    others, summary = Names(dict(enumerate(samples.names or []))), Names(summaries)

    def lookup(flag: str, patterns: Sequence[str]) -> Iterator[tuple[list[int], list[int]]]:
        for pattern in patterns:
            found = own.matching(pattern)
            rows = []
            if flag != "--columns":
                rows = summary.matching(pattern) + ([] if found else others.matching(pattern))
            if not found and not rows:
                close = own.nearest(pattern)
                advice = f": did you mean {close!r}?" if close else "."
                raise InputError(
                    f"{flag} {pattern!r} matches no name in {variables.grid.where}{advice}"
                )
            yield found, rows

    for found, rows in lookup("--keep", reading.keep):
        variables.vouched.update(found)
        samples.vouched.update(rows)
    for found, rows in lookup("--exclude", reading.exclude):
        variables.give(found, Role.LEFT_OUT, "--exclude asks")
        samples.give(rows, Role.LEFT_OUT, "--exclude asks")
        for axis, members in ((variables, set(found)), (samples, set(rows))):
            axis.doubts = [doubt for doubt in axis.doubts if doubt[0] not in members]
    if reading.columns:
        wanted = {k for found, _ in lookup("--columns", reading.columns) for k in found}
        variables.give((k for k in titles if k not in wanted), Role.LEFT_OUT, "--columns asks")
        variables.doubts = [doubt for doubt in variables.doubts if doubt[0] in wanted]
