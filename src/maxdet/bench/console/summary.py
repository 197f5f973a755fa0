"""A finished suite on one screen: its main table, the verdicts, and where the rest is."""

import csv
from dataclasses import replace

from maxdet.bench.console.messages import REPORT_IS
from maxdet.bench.reporting.formats import Table
from maxdet.bench.suite import Suite
from maxdet.io.text import unescape_cell

_MOST_ROWS = 24
# The first of these that the suite has is shown, in these columns.
_MAIN_TABLES = {
    "release": (
        "Beside the release",
        "instance,type,alpha,exact sec,released sec,speed-up,less the release's",
    ),
    "table1": (
        "Table 1",
        "file name,type,n,m,Newton-CG sec,gap,feas,QUIC sec,diff. gap,speed-up,exact sec",
    ),
    "data": ("Real data", "data,alpha,method,status,sec,residual,times the fastest peer"),
    "banded": ("Case study 1", "n,method,sec,gap,feas"),
    "screening": ("Screening", "instance,type,method,sec,Gop/s,same result"),
    "measurements": ("Measurements", "name,what,row,column,value,unit"),
}


def summary(suite: Suite) -> str:
    main = (_read(suite, name, *shown) for name, shown in _MAIN_TABLES.items())
    claims = _read(suite, "claims", "The paper's claims", "claim,verdict,ours,paper,judged on")
    parts = []
    for table in filter(None, [next(filter(None, main), None), claims]):
        more = len(table.rows) - _MOST_ROWS
        text = replace(table, rows=table.rows[:_MOST_ROWS]).without_blank_columns().to_text()
        if more > 0:
            text += f"\n... and {more} more rows"
        parts.append(f"{table.title}\n{text}")
    return "\n\n".join([*parts, f"{REPORT_IS}{suite.folder / 'report.html'}"])


def _read(suite: Suite, name: str, title: str, columns: str) -> Table | None:
    if not (filename := suite.folder / f"{name}.csv").exists():
        return None
    with filename.open(encoding="utf-8", newline="") as file:
        header, *rows = (list(map(unescape_cell, row)) for row in csv.reader(file))
    table = Table(name, title, "", header, rows).without_unavailable_rows()
    return table.only(columns.split(",")) if table.rows else None
