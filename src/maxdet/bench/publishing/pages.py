"""Filling the marked blocks of the README and the docs from the published records."""

import re
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from pathlib import Path

from maxdet.bench.publishing import headlines
from maxdet.bench.publishing.parts import parts_table
from maxdet.bench.publishing.published import Published
from maxdet.bench.reporting.formats import Table, markdown_text, number
from maxdet.bench.reporting.measured import by_measurement, tidy_tables
from maxdet.bench.reporting.outputs import draw_figures
from maxdet.bench.reporting.provenance import provenance
from maxdet.bench.reporting.runs import MEDIANS, conditions, paper_table
from maxdet.bench.root import workflow_root
from maxdet.bench.storage import Record
from maxdet.bench.suite import Suite
from maxdet.runtime.errors import InputError
from maxdet.runtime.files import write_text

_BLOCK = re.compile(r"(<!-- generated: ([\w -]+) -->\n).*?(<!-- end -->)", re.S)
_SUITE = "suite "  # followed by its name, a block that shows all of a suite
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
    """The README and the pages in docs/ that have blocks, with their blocks filled."""
    pages = [*root.glob("README.md"), *sorted(root.glob("docs/*.md"))]
    texts = {page: page.read_text("utf-8") for page in pages}
    asked = [block[2] for text in texts.values() for block in _BLOCK.finditer(text)]
    placed = {name.removeprefix(_SUITE) for name in asked if name.startswith(_SUITE)}
    published = Published(root / "results" / "reference", placed)

    def fill(block: re.Match[str]) -> str:
        return f"{block[1]}\n{_content(block[2], published) or _NOT_YET}\n{block[3]}"

    return {page: _BLOCK.sub(fill, text) for page, text in texts.items() if _BLOCK.search(text)}


def _content(block: str, published: Published) -> str:
    if block in _BLOCKS:
        return _BLOCKS[block](published)
    if block.startswith(_SUITE):
        name = block.removeprefix(_SUITE)
        if name in published.suites:
            return _whole_suite(name, published)
        if (workflow_root() / "config" / "suites" / f"{name}.yaml").exists():
            return ""
    raise InputError(f"A page asks for the block {block!r}, and there is none.")


def _shown(table: Table, suites: Iterable[Suite]) -> str:
    parts = [table.without_unavailable_rows().without_blank_columns().markdown_rows()]
    if table.caption:
        parts.append(f"{markdown_text(table.caption)}\n")
    return "\n".join([*parts, _sources(suites)])


def _sources(suites: Iterable[Suite]) -> str:
    return f"From {'; '.join(map(_source, suites))}.\n"


def _source(suite: Suite) -> str:
    name = suite.folder.name
    records = list(suite.records().values())
    facts = [f"[{name}](../results/reference/{name}/)", markdown_text(provenance(records))]
    if any(record.get("method") == "released" for record in records):
        facts.append(f"with `released` at commit {markdown_text(suite.released_commit[:12])}")
    if pending := suite.pending():
        facts.append(f"INCOMPLETE by {len(pending)} runs")
    return ", ".join(facts)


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


def _measurement(records: list[Record], suite: Suite) -> str:
    """One measurement at all its sizes, under its file's description."""
    paragraphs = (records[0].get("description") or "").split("\n\n")
    parts = [f"{markdown_text(paragraph)}\n" for paragraph in paragraphs if paragraph]
    for table in tidy_tables(records):
        if table.title:
            parts.append(f"**{markdown_text(table.title)}**\n")
        parts.append((table if table.title else table.without_blank_columns()).markdown_rows())
    return "\n".join([*parts, _sources([suite])])


def _measured(suites: Iterable[Suite]) -> str:
    return "\n".join(
        f"### {markdown_text(name)}\n\n{_measurement(records, suite)}"
        for suite in suites
        for name, records in by_measurement(list(suite.measurements().values())).items()
    )


def _whole_suite(name: str, published: Published) -> str:
    """The page supplies the heading, unless there are several measurements to tell apart."""
    suite = published.suites[name]
    parts = [
        f"**{markdown_text(table.title)}**\n\n{_shown(table, [suite])}"
        for table in published.pool(name).tables.values()
        if table.name != "measurements"
    ]
    measurements = by_measurement(list(suite.measurements().values()))
    if len(measurements) > 1:
        parts.append(_measured([suite]))
    else:
        parts += [_measurement(records, suite) for records in measurements.values()]
    return "\n".join(parts)


def _selection(published: Published) -> str:
    unplaced = published.unplaced
    if not (text := _measured(unplaced[name] for name in _SELECTION if name in unplaced)):
        return "\n"
    return f"## Choosing alpha\n\n[Choosing alpha](selection.md) explains the rules.\n\n{text}"


def _measurements(published: Published) -> str:
    return _measured(suite for name, suite in published.unplaced.items() if name not in _SELECTION)


def _others(published: Published) -> str:
    """So that a published suite is never left off the page."""
    placed = published.pool("case_studies", *headlines.LARGEST, *_OWN_SECTION).suites
    sections = [
        f"### {markdown_text(name)}: {table.title}\n\n{_shown(table, [suite])}"
        for name, suite in published.unplaced.items()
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
    "release": partial(_tables, "release", "release speed_ups"),
    "screening": partial(_tables, "screening", "screening"),
    "chompack": partial(_tables, "chompack", "banded speed_ups"),
    "selection": _selection,
    "measurements": _measurements,
    "others": _others,
}
