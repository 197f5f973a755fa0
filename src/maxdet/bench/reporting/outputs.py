"""The stages that turn records into tables, figures and the report. They solve nothing."""

import base64
import shutil

import jinja2
import pandas as pd

from maxdet.bench.reporting import statistics
from maxdet.bench.reporting.claims import claims_table
from maxdet.bench.reporting.formats import Table, number
from maxdet.bench.reporting.runs import COLUMNS, load_runs, summarise
from maxdet.bench.reporting.tables import make_tables, measurements_table
from maxdet.bench.root import workflow_root
from maxdet.bench.storage import read_json, write_json
from maxdet.bench.suite import Suite
from maxdet.runtime.files import atomic_file, write_text

_FIGURES = {
    "figure1a": "Figure 1a. Time against size on banded matrices. Lines fit finished runs only.",
    "figure1b": "Figure 1b. Time against size on graphs, without a prior and with one.",
    "accuracy": "Accuracy against time, as each tolerance is tightened. The line is the target, "
    "and a triangle marks a time-out. Its height means nothing if no attempt finished.",
    "cg_steps": "The paper bounds the CG steps of a Newton step independently of n.",
    "equivalence": "Thresholding against the graphical lasso on small instances, as alpha falls.",
}
_STUDY_OF = {"figure1a": "banded", "figure1b": "graphs"}
_OPTIONAL_TABLES = (
    "table1_paper",
    "exponents",
    "speed_ups",
    "banded",
    "recovery",
    "data",
    "screening",
    "measurements",
)


def write_regressions(suite: Suite) -> None:
    runs = load_runs(suite)
    fits = statistics.regressions(summarise(runs))
    for name, frame, spec in (("runs", runs[COLUMNS], ".15g"), ("regressions", fits, ".6g")):
        rows = [
            [cell if isinstance(cell, str) else number(cell, spec) for cell in row]
            for row in frame.itertuples(index=False)
        ]
        write_text(suite.folder / f"{name}.csv", Table(name, "", "", list(frame), rows).to_csv())


def write_tables(suite: Suite) -> None:
    for name in _OPTIONAL_TABLES:
        for stale in suite.folder.glob(f"{name}.*"):
            stale.unlink()
    for table in _tables(suite):
        forms = {"csv": table.to_csv(), "md": table.to_markdown(), "tex": table.to_latex()}
        for suffix, text in forms.items():
            write_text(suite.folder / f"{table.name}.{suffix}", text)


def write_plots(suite: Suite) -> None:
    from maxdet.bench.reporting.plots import make_figures

    figures = make_figures(summarise(load_runs(suite)), _equivalence(suite))
    suite.figures.mkdir(parents=True, exist_ok=True)
    for name in _FIGURES:
        for suffix, metadata in (("png", {"Software": None}), ("pdf", {"CreationDate": None})):
            target = suite.figures / f"{name}.{suffix}"
            if name not in figures:
                target.unlink(missing_ok=True)
                continue
            with atomic_file(target) as filename:
                figures[name].savefig(filename, dpi=110, metadata=metadata)


def write_report(suite: Suite) -> None:
    runs = load_runs(suite)
    blank = [name for name, study in _STUDY_OF.items() if study not in set(runs["study"])]
    pictures = [
        (caption, base64.b64encode(filename.read_bytes()).decode())
        for name, caption in _FIGURES.items()
        if name not in blank and (filename := suite.figures / f"{name}.png").exists()
    ]
    troubled = runs.dropna(subset="message").groupby(["status", "message"], sort=False)
    template = (workflow_root() / "workflows" / "report" / "report.html").read_text("utf-8")
    page = jinja2.Template(template, autoescape=True, trim_blocks=True).render(
        suite=suite.settings["suite"],
        tables=_tables(suite),
        pictures=pictures,
        statuses=runs["status"].value_counts().to_dict(),
        messages=[(*key, group["method"].unique()) for key, group in troubled],
        machine=_machine(suite, runs),
    )
    write_text(suite.folder / "report.html", page)


def rebuild(suite: Suite) -> None:
    for stage in (write_regressions, write_tables, write_plots, write_report):
        stage(suite)


def publish(suite: Suite) -> None:
    """Copy the records to results/reference, without local paths, and build the rest there."""
    target = Suite(suite.folder.parent / "reference" / suite.folder.name)
    settings = suite.settings | {"mirror": None, "cache": ".cache", "scheduler": None}
    write_json(target.plan_file, suite.plan | {"settings": settings})
    shutil.rmtree(target.folder / "records", ignore_errors=True)
    extras = (suite.folder / name for name in ("equivalence.json", "compilation.json"))
    for filename in [*map(suite.record, [*suite.plan["runs"], *suite.measurements()]), *extras]:
        if filename.exists():
            write_json(target.folder / filename.relative_to(suite.folder), read_json(filename))
    rebuild(target)


def _tables(suite: Suite) -> list[Table]:
    summary, made = summarise(runs := load_runs(suite)), suite.measurements()
    tables = [claims_table(runs, summary, _equivalence(suite)), *make_tables(runs, summary)]
    return tables + [measurements_table(list(made.values()))] * bool(made)


def _equivalence(suite: Suite) -> pd.DataFrame:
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
