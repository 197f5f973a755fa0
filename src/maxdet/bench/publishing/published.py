"""The published suites, as the pages draw on them."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import pandas as pd

from maxdet.bench.reporting.formats import Table
from maxdet.bench.reporting.outputs import tables_of
from maxdet.bench.reporting.runs import load_runs, summarise
from maxdet.bench.suite import Suite


@dataclass(frozen=True)
class Pool:
    """Suites whose records are read as one."""

    suites: tuple[Suite, ...]

    @cached_property
    def tables(self) -> dict[str, Table]:
        return tables_of(*self.suites)

    @cached_property
    def summary(self) -> pd.DataFrame:
        return summarise(load_runs(*self.suites))


class Published:
    """The suites named in `placed` have a block of their own on some page."""

    def __init__(self, folder: Path, placed: Collection[str] = ()) -> None:
        plans = sorted(folder.glob("*/plan.json"))
        self.suites = {plan.parent.name: Suite(plan.parent) for plan in plans}
        self.unplaced = {name: suite for name, suite in self.suites.items() if name not in placed}
        self._pools: dict[tuple[str, ...], Pool] = {}

    def pool(self, *names: str) -> Pool:
        """Those of these suites that are published."""
        found = tuple(name for name in names if name in self.suites)
        return self._pools.setdefault(found, Pool(tuple(self.suites[name] for name in found)))
