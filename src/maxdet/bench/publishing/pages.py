"""Filling the marked blocks of the README and the docs from the published records."""

import re
from collections.abc import Callable
from pathlib import Path

from maxdet.bench.publishing import paper, recovery, speed
from maxdet.bench.publishing.parts import parts_table
from maxdet.bench.publishing.published import Published, shown, sources
from maxdet.bench.reporting.formats import markdown_text
from maxdet.bench.reporting.measured import by_measurement, tidy_tables
from maxdet.bench.reporting.outputs import save_figure
from maxdet.bench.root import workflow_root
from maxdet.bench.storage import Record
from maxdet.bench.suite import Suite
from maxdet.runtime.errors import InputError
from maxdet.runtime.files import write_text

_BLOCK = re.compile(r"(<!-- generated: ([\w -]+) -->\n).*?(<!-- end -->)", re.S)
_SUITE = "suite "  # followed by its name, a block that shows all of a suite
_NOT_YET = "No run of this is published.\n"


def write_pages(reference: Suite) -> None:
    """`reference` is results/reference. Outside a clone there are no pages to write."""
    from maxdet.bench.publishing.pictures import pictures

    if pages := filled_pages(reference.folder.parent.parent):
        for name, figure in pictures(Published(reference.folder)).items():
            save_figure(figure, reference.figures / f"{name}.png")
    for filename, text in pages.items():
        write_text(filename, text)


def filled_pages(root: Path) -> dict[Path, str]:
    """The README and the pages in docs/ that have blocks, with their blocks filled."""
    pages = [*root.glob("README.md"), *sorted(root.glob("docs/*.md"))]
    texts = {page: page.read_text("utf-8") for page in pages}
    asked = [block[2] for text in texts.values() for block in _BLOCK.finditer(text)]
    placed = {name.removeprefix(_SUITE) for name in asked if name.startswith(_SUITE)}
    published = Published(root / "results" / "reference", {*placed, *paper.SUITES, *speed.SUITES})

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


def _measurement(records: list[Record], suite: Suite) -> str:
    """One measurement at all its sizes, under its file's description."""
    paragraphs = (records[0].get("description") or "").split("\n\n")
    parts = [f"{markdown_text(paragraph)}\n" for paragraph in paragraphs if paragraph]
    for table in tidy_tables(records):
        if table.title:
            parts.append(f"**{markdown_text(table.title)}**\n")
        parts.append((table if table.title else table.without_blank_columns()).markdown_rows())
    return "\n".join([*parts, sources([suite])])


def _whole_suite(name: str, published: Published) -> str:
    """The page supplies the heading, unless there are several measurements to tell apart."""
    suite = published.suites[name]
    parts = [
        f"**{markdown_text(table.title)}**\n\n{shown(table, [suite])}"
        for table in published.pool(name).tables.values()
        if table.name not in ("measurements", "claims")
    ]
    measurements = by_measurement(list(suite.measurements().values()))
    for measurement, records in measurements.items():
        if len(measurements) > 1:
            parts.append(f"### {markdown_text(measurement)}\n")
        parts.append(_measurement(records, suite))
    return "\n".join(parts)


def _others(published: Published) -> str:
    """So that a published suite is never left off the pages."""
    return "\n".join(
        f"## {markdown_text(name)}\n\n{_whole_suite(name, published)}"
        for name in published.unplaced
    )


def _parts(_: Published) -> str:
    return f"{(table := parts_table()).markdown_rows()}\n{table.caption}\n"


_BLOCKS: dict[str, Callable[[Published], str]] = {
    "findings": paper.findings,
    "tally": paper.tally,
    "claims": paper.verdicts,
    "rules of the claims": paper.rules,
    "paper_times": paper.paper_times,
    "dense_newton": paper.dense_newton,
    "closeness": paper.closeness,
    "speed": speed.headline,
    "speed in brief": speed.summary,
    "fastest peers": speed.against_the_fastest,
    "other peers": speed.against_the_others,
    "largest": speed.alone,
    "recovery": recovery.case_study,
    "recovery by rule": recovery.rules,
    "level": recovery.level,
    "parts": _parts,
    "others": _others,
}
