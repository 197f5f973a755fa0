"""The published suites, as the pages draw on them and name them."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import pandas as pd

from maxdet.bench.reporting.formats import Table, markdown_text
from maxdet.bench.reporting.outputs import claims_of, tables_of
from maxdet.bench.reporting.provenance import provenance
from maxdet.bench.reporting.runs import load_runs, summarise
from maxdet.bench.reporting.verdicts import Claim
from maxdet.bench.running.r_script import IN_R
from maxdet.bench.storage import Record
from maxdet.bench.suite import Suite


@dataclass(frozen=True)
class Pool:
    """Suites whose records are read as one."""

    suites: tuple[Suite, ...]

    @cached_property
    def tables(self) -> dict[str, Table]:
        return tables_of(*self.suites)

    @cached_property
    def claims(self) -> list[Claim]:
        return claims_of(*self.suites)

    @cached_property
    def summary(self) -> pd.DataFrame:
        return summarise(load_runs(*self.suites))

    def figures(self, measurement: str) -> list[Record]:
        records = (record for suite in self.suites for record in suite.measurements().values())
        return [
            one for record in records if record["name"] == measurement for one in record["figures"]
        ]


class Published:
    """The suites named in `placed` are shown on some page."""

    def __init__(self, folder: Path, placed: Collection[str] = ()) -> None:
        plans = sorted(folder.glob("*/plan.json"))
        self.suites = {plan.parent.name: Suite(plan.parent) for plan in plans}
        self.unplaced = [name for name in self.suites if name not in placed]
        self._pools: dict[tuple[str, ...], Pool] = {}

    def pool(self, *names: str) -> Pool:
        """Those of these suites that are published."""
        found = tuple(name for name in names if name in self.suites)
        return self._pools.setdefault(found, Pool(tuple(self.suites[name] for name in found)))


def shown(table: Table, suites: Iterable[Suite]) -> str:
    """A table on a page, with its caption and its sources."""
    if not table.rows:
        return ""
    parts = [table.without_unavailable_rows().without_blank_columns().markdown_rows()]
    if table.caption:
        parts.append(f"{markdown_text(table.caption)}\n")
    return "\n".join([*parts, sources(suites)])


def sources(suites: Iterable[Suite]) -> str:
    """Links to the suites, with the commit and the CPU of each."""
    links: dict[str, list[str]] = {}
    for suite in suites:
        name = suite.folder.name
        links.setdefault(_origin(suite), []).append(f"[{name}](../results/reference/{name}/)")
    return f"From {'; '.join(', '.join([*own, origin]) for origin, own in links.items())}.\n"


def _origin(suite: Suite) -> str:
    records = list(suite.records().values())
    facts = [markdown_text(provenance(records))]
    if any(record.get("method") == "released" for record in records):
        facts.append(f"with `released` at commit {markdown_text(suite.released_commit[:12])}")
    versions = (pair for record in records for pair in record.get("versions", {}).items())
    facts += sorted({markdown_text(f"{name} {text}") for name, text in versions if IN_R in text})
    if pending := suite.pending():
        facts.append(f"INCOMPLETE by {len(pending)} runs")
    return ", ".join(facts)
