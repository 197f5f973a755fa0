"""The stages that turn records into tables, figures and the report. They solve nothing."""

import base64
import itertools
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import jinja2
import pandas as pd

from maxdet.bench.reporting.claims import judge_claims
from maxdet.bench.reporting.formats import Table, number
from maxdet.bench.reporting.measured import by_measurement, measurements_table, tidy_tables
from maxdet.bench.reporting.runs import COLUMNS, load_runs, summarise
from maxdet.bench.reporting.scaling import regressions
from maxdet.bench.reporting.tables import make_tables
from maxdet.bench.reporting.verdicts import Claim, claims_table
from maxdet.bench.root import workflow_root
from maxdet.bench.storage import read_json
from maxdet.bench.suite import Suite
from maxdet.runtime.files import atomic_file, write_text

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FIGURES = {
    "figure1a": "Figure 1a. Time against size on banded matrices. Lines fit finished runs only.",
    "figure1b": "Figure 1b. Time against size on graphs, without a prior and with one.",
    "accuracy": "Accuracy against time, as each tolerance is tightened. The line is the target, "
    "and a triangle marks a time-out. Its height means nothing if no attempt finished.",
    "cg_steps": "The paper bounds the CG steps of a Newton step independently of n.",
    "equivalence": "Thresholding against the graphical lasso on small instances, as alpha falls.",
}
_TABLES = (
    *("claims", "table1", "table1_paper", "exponents", "speed_ups"),
    *("banded", "recovery", "data", "screening", "release", "measurements"),
)


def write_regressions(suite: Suite) -> None:
    runs = load_runs(suite)
    fits = regressions(summarise(runs))
    for name, frame, spec in (("runs", runs[COLUMNS], ".15g"), ("regressions", fits, ".6g")):
        rows = [
            [cell if isinstance(cell, str) else number(cell, spec) for cell in row]
            for row in frame.itertuples(index=False)
        ]
        if rows:
            write_text(
                suite.folder / f"{name}.csv", Table(name, "", "", list(frame), rows).to_csv()
            )
        else:
            (suite.folder / f"{name}.csv").unlink(missing_ok=True)


def write_tables(suite: Suite) -> None:
    tables = tables_of(suite)
    for name in _TABLES:
        for suffix, form in (
            ("csv", Table.to_csv),
            ("md", Table.to_markdown),
            ("tex", Table.to_latex),
        ):
            if name in tables and (suffix == "csv" or suite.has_report):
                write_text(suite.folder / f"{name}.{suffix}", form(tables[name]))
            else:
                (suite.folder / f"{name}.{suffix}").unlink(missing_ok=True)


def write_plots(suite: Suite) -> None:
    from maxdet.bench.reporting.plots import make_figures

    figures = {}
    if suite.has_report:
        figures = make_figures(summarise(load_runs(suite)), _equivalence([suite]))
    for name, suffix in itertools.product(FIGURES, ("png", "pdf")):
        target = suite.figures / f"{name}.{suffix}"
        if name in figures:
            save_figure(figures[name], target)
        else:
            target.unlink(missing_ok=True)


def save_figure(figure: "Figure", target: Path) -> None:
    undated: dict[str, Any] = {".png": {"Software": None}, ".pdf": {"CreationDate": None}}
    target.parent.mkdir(parents=True, exist_ok=True)
    with atomic_file(target) as filename:
        figure.savefig(filename, dpi=110, metadata=undated[target.suffix])


def write_report(suite: Suite) -> None:
    if not suite.has_report:
        (suite.folder / "report.html").unlink(missing_ok=True)
        return
    runs = load_runs(suite)
    pictures = [
        (caption, base64.b64encode(filename.read_bytes()).decode())
        for name, caption in FIGURES.items()
        if (filename := suite.figures / f"{name}.png").exists()
    ]
    troubled = runs.dropna(subset="message").groupby(["status", "message"], sort=False)
    template = (workflow_root() / "workflows" / "report" / "report.html").read_text("utf-8")
    page = jinja2.Template(template, autoescape=True, trim_blocks=True).render(
        suite=suite.settings["suite"],
        tables=_tables_to_read(suite),
        pictures=pictures,
        statuses=runs["status"].value_counts().to_dict(),
        messages=[(*key, group["method"].unique()) for key, group in troubled],
        machine=_machine(suite, runs),
    )
    write_text(suite.folder / "report.html", page)


def rebuild(suite: Suite) -> None:
    for stage in (write_regressions, write_tables, write_plots, write_report):
        stage(suite)


def tables_of(*suites: Suite) -> dict[str, Table]:
    """The tables that have rows, from the records of these suites together."""
    summary = summarise(runs := load_runs(*suites))
    made = [record for suite in suites for record in suite.measurements().values()]
    claims = claims_table(judge_claims(runs, summary, _equivalence(suites)))
    tables = [claims, *make_tables(runs, summary), measurements_table(made)]
    return {table.name: table for table in tables if table.rows}


def claims_of(*suites: Suite) -> list[Claim]:
    runs = load_runs(*suites)
    return judge_claims(runs, summarise(runs), _equivalence(suites))


def _tables_to_read(suite: Suite) -> list[Table]:
    tables = [table for name, table in tables_of(suite).items() if name != "measurements"]
    for name, records in by_measurement(list(suite.measurements().values())).items():
        caption = records[0].get("description") or ""
        for k, table in enumerate(tidy_tables(records)):
            title = f"{name}: {table.title}" if table.title else name
            tables.append(replace(table, name=f"{name}-{k}", title=title, caption=caption))
            caption = ""
    return tables


def _equivalence(suites: Sequence[Suite]) -> pd.DataFrame:
    for suite in suites:
        filename = suite.folder / "equivalence.json"
        if suite.settings["equivalence"] and filename.exists():
            return pd.DataFrame(read_json(filename)["rows"])
    return pd.DataFrame(columns=["conditions_hold", "kept", "differing"], dtype=bool)


def _machine(suite: Suite, runs: pd.DataFrame) -> dict[str, str]:
    labels = {"cpu": "CPU", "threads": "threads", "ram_gb": "GB of memory", "blas": "BLAS"}
    runs = pd.DataFrame(
        [*runs.to_dict("records"), *suite.measurements().values()], columns=list(runs)
    )
    facts = pd.concat([runs[[*labels, "commit"]], pd.DataFrame(list(runs["versions"]))], axis=1)
    machine = {
        labels.get(key, key): ", ".join(
            value if isinstance(value, str) else number(value) for value in values.dropna().unique()
        )
        for key, values in facts.items()
    }
    if (filename := suite.folder / "compilation.json").exists():
        compilation = read_json(filename)
        what = "loading cached kernels" if compilation["cached"] else "compiling"
        machine[f"{what}, on no clock"] = f"{compilation['seconds']:.1f} s"
    return machine
