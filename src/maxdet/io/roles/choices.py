"""The rows and columns that the user named: --columns, --samples, --exclude and --keep."""

import difflib
import fnmatch
import re
from collections.abc import Iterable, Iterator, Sequence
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

    def no_match(self, flag: str, pattern: str, what: str) -> InputError:
        advice = f": did you mean {close!r}?" if (close := self.nearest(pattern)) else "."
        return InputError(f"{flag} {pattern!r} matches no {what}{advice}")


def vouch(axis: Axis, reading: Reading) -> None:
    """No guess is made about what --keep matches, or what --columns or --samples names in full."""
    chosen = reading.columns if axis.default is Role.VARIABLE else reading.samples
    if axis.names is None or not (reading.keep or chosen):
        return
    names = Names(dict(enumerate(axis.names)))
    spelt_out = [text for text in chosen if text in names.places or not set(text) & {*"*?["}]
    for pattern in [*reading.keep, *spelt_out]:
        axis.vouched.update(names.matching(pattern))


def choose(
    variables: Axis,
    titles: dict[int, str],
    samples: Axis,
    summaries: dict[int, str],
    reading: Reading,
) -> None:
    """`titles` names the variables, by number if need be. A sample is sought only after them."""
    if reading.samples:
        _choose_samples(samples, reading)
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
                raise own.no_match(flag, pattern, f"name in {variables.grid.where}")
            yield found, rows

    for found, rows in lookup("--keep", reading.keep):
        variables.vouched.update(found)
        samples.vouched.update(rows)
    for found, rows in lookup("--exclude", reading.exclude):
        variables.give(found, Role.LEFT_OUT, "--exclude asks")
        samples.give(rows, Role.LEFT_OUT, "--exclude asks")
        _settle(variables, found)
        _settle(samples, rows)
    if reading.columns:
        wanted = {k for found, _ in lookup("--columns", reading.columns) for k in found}
        variables.give((k for k in titles if k not in wanted), Role.LEFT_OUT, "--columns asks")
        _settle(variables, set(range(len(variables))) - wanted)


def _choose_samples(samples: Axis, reading: Reading) -> None:
    where = samples.grid.where
    if reading.square:
        raise InputError("--samples needs samples, not a covariance: --columns picks variables.")
    if samples.names is None:
        flag = "--header" if samples.kind == "column" else "--row-labels"
        raise InputError(
            f"{where} does not name its samples, so --samples cannot pick them: "
            f"give {flag} if their names are numbers."
        )
    names = Names({k: samples.names[k] for k in samples.offered()})
    wanted = set()
    for pattern in reading.samples:
        if not (found := names.matching(pattern)):
            raise names.no_match("--samples", pattern, f"sample in {where}")
        wanted.update(found)
    others = set(range(len(samples))) - wanted
    samples.give(others, Role.LEFT_OUT, "--samples asks")
    _settle(samples, others)


def _settle(axis: Axis, left_out: Iterable[int]) -> None:
    members = set(left_out)
    axis.doubts = [doubt for doubt in axis.doubts if not members.issuperset(doubt[0])]
