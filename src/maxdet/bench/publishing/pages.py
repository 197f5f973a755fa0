"""Filling the marked blocks of the README and the docs from the published records."""

import re
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from pathlib import Path

from maxdet.bench.publishing import headlines
from maxdet.bench.publishing.grids import as_grid
from maxdet.bench.publishing.parts import parts_table
from maxdet.bench.publishing.published import Published
from maxdet.bench.reporting.formats import Table, markdown_text, number
from maxdet.bench.reporting.outputs import draw_figures
from maxdet.bench.reporting.provenance import provenance
from maxdet.bench.reporting.runs import MEDIANS, conditions, paper_table
from maxdet.bench.reporting.tables import measurements_table
from maxdet.bench.suite import Suite
from maxdet.runtime.errors import InputError
from maxdet.runtime.files import write_text

PAGES = ("README.md", "docs/results.md", "docs/benchmark.md")
_BLOCK = re.compile(r"(<!-- generated: (\w+) -->\n).*?(<!-- end -->)", re.S)
_NOT_YET = "No run of this is published.\n"
_OWN_SECTION = ("large", "large_peers", "inversions", "data", "release", "screening", "chompack")
_SELECTION = ("selection", "selection_study")


def write_pages(reference: Suite) -> None:
    """`reference` is results/reference. Outside a clone there are no pages to write."""
    root = reference.folder.parent.parent
    if pages := filled_pages(root):
        suites = Published(reference.folder).pool("case_studies").suites
        draw_figures(list(suites), reference.figures, ("png",))
    for filename, text in pages.items():
        write_text(filename, text)


def filled_pages(root: Path) -> dict[Path, str]:
    published = Published(root / "results" / "reference")

    def fill(block: re.Match[str]) -> str:
        if block[2] not in _BLOCKS:
            raise InputError(f"A page asks for the block {block[2]!r}, and there is none.")
        return f"{block[1]}\n{_BLOCKS[block[2]](published) or _NOT_YET}\n{block[3]}"

    texts = {
        root / page: (root / page).read_text("utf-8") for page in PAGES if (root / page).exists()
    }
    return {name: _BLOCK.sub(fill, text) for name, text in texts.items() if _BLOCK.search(text)}


def _shown(table: Table, suites: Iterable[Suite]) -> str:
    rows = table.without_unavailable_rows().without_blank_columns().markdown_rows()
    sources = "; ".join(map(_source, suites))
    return "\n".join(
        [rows, *filter(str.strip, [f"{markdown_text(table.caption)}\n"]), f"From {sources}.\n"]
    )


def _source(suite: Suite) -> str:
    name, origin = suite.folder.name, provenance(list(suite.records().values()))
    lacking = f", INCOMPLETE by {len(suite.pending())} runs" * bool(suite.pending())
    return f"[{name}](../results/reference/{name}/), {markdown_text(origin)}{lacking}"


def _tables(suite: str, names: str, published: Published) -> str:
    pool = published.pool(suite)
    tables = [pool.tables[name] for name in names.split() if name in pool.tables]
    return "\n".join(_shown(table, pool.suites) for table in tables)


def _graphs(name: str, papers: bool, columns: str, published: Published) -> str:
    """Some columns of a table of case study 2, for the paper's graphs or for the others."""
    pool = published.pool("case_studies")
    if name not in pool.tables:
        return ""
    table, names = pool.tables[name].only(columns.split(";")), set(paper_table()["instance"])
    rows = [row for row in table.rows if (row[0] in names) == papers]
    available = {row[1] for row in pool.tables["table1"].without_unavailable_rows().rows}
    return _shown(replace(table, rows=[row for row in rows if row[0] in available]), pool.suites)


def _claims(published: Published) -> str:
    pool = published.pool("case_studies", "planar_prior")
    return _shown(pool.tables["claims"], pool.suites) if "claims" in pool.tables else ""


def _largest(published: Published) -> str:
    runs = headlines.largest_runs(published)
    rows = [
        [run.instance, run.problem, run.method, run.status]
        + [number(value) for value in (run.seconds, run.threshold_seconds, run.peak_mb)]
        + [number(run.kkt, ".1e"), number(run.feas, ".1e")]
        + [run.message if isinstance(run.message, str) else ""]
        for run in runs.itertuples()
    ]
    header = ["instance", "type", "method", "status", "sec", "of which screening", "peak MB"]
    header += ["certified kkt", "feas", "message"]
    table = Table("", "", MEDIANS + conditions(runs), header, rows)
    return _shown(table, published.pool(*headlines.LARGEST).suites) if rows else ""


def _large_peers(published: Published) -> str:
    if not (table := _tables("large_peers", "data", published)):
        return "No run of another solver on these sets is published.\n"
    return f"This table sets `exact` against the R packages glassoFast and huge.\n\n{table}"


def _measured(suites: Iterable[Suite]) -> str:
    """Each measurement once, with all its sizes in one table, under its file's description."""
    sections = []
    for suite in suites:
        records = list(suite.measurements().values())
        for name in dict.fromkeys(record["name"] for record in records):
            own = [record for record in records if record["name"] == name]
            table = replace(measurements_table(own), caption="").only(["what", "value", "unit"])
            description = markdown_text(own[0].get("description") or "")
            shown = _shown(as_grid(table), [suite]) if table.rows else ""
            sections.append(f"### {markdown_text(name)}\n\n{description}\n\n{shown}")
    return "\n".join(sections)


def _selection(published: Published) -> str:
    if not (text := _measured(published.pool(*_SELECTION).suites)):
        return "\n"
    return f"## Choosing alpha\n\n[Choosing alpha](selection.md) explains the rules.\n\n{text}"


def _measurements(published: Published) -> str:
    return _measured(suite for name, suite in published.suites.items() if name not in _SELECTION)


def _others(published: Published) -> str:
    """So that a published suite is never left off the page."""
    placed = published.pool("case_studies", *headlines.LARGEST, *_OWN_SECTION).suites
    sections = [
        f"### {markdown_text(name)}: {table.title}\n\n{_shown(table, [suite])}"
        for name, suite in published.suites.items()
        for table in (published.pool(name).tables.values() if suite not in placed else ())
        if table.name != "measurements"
    ]
    return "\n".join(["## Other suites\n", *sections]) if sections else "\n"


def _parts(_: Published) -> str:
    return f"{(table := parts_table()).markdown_rows()}\n{table.caption}\n"


def _beside(*columns: str) -> str:
    return ";".join(f"{column};{column}, paper" for column in columns)


_BLOCKS: dict[str, Callable[[Published], str]] = {
    "findings": headlines.findings,
    "speed": headlines.speed_table,
    "parts": _parts,
    "claims": _claims,
    "banded": partial(_tables, "case_studies", "banded"),
    "paper_times": partial(
        _graphs,
        "table1_paper",
        True,
        f"file name;type;n;{_beside('Newton-CG sec', 'QUIC sec', 'speed-up')};"
        "exact sec;exact speed-up",
    ),
    "paper_accuracy": partial(
        _graphs, "table1_paper", True, f"file name;type;{_beside('m', 'gap', 'feas', 'diff. gap')}"
    ),
    "recovery": partial(
        _graphs,
        "recovery",
        True,
        "graph;type;method;peak MB;residual;certified kkt;edges;TPR;FPR;error",
    ),
    "other_graphs": partial(
        _graphs,
        "table1",
        False,
        "file name;type;n;m;m solved;Newton-CG sec;QUIC sec;diff. gap;speed-up;"
        "exact sec;exact speed-up",
    ),
    "exponents": partial(_tables, "case_studies", "exponents"),
    "largest": _largest,
    "large_peers": _large_peers,
    "large": partial(_tables, "large", "data speed_ups recovery"),
    "inversions": partial(_tables, "inversions", "data speed_ups"),
    "data": partial(_tables, "data", "data speed_ups"),
    "release": partial(_tables, "release", "data speed_ups recovery"),
    "screening": partial(_tables, "screening", "screening"),
    "chompack": partial(_tables, "chompack", "banded speed_ups"),
    "selection": _selection,
    "measurements": _measurements,
    "others": _others,
}
