"""A suite's records as a table, and their summary over seeds."""

import math
from collections.abc import Iterator
from importlib import resources
from typing import Any

import pandas as pd

from maxdet.bench.reporting.formats import number
from maxdet.bench.suite import Suite

# In the data study one data set is solved at several alphas; elsewhere alpha follows the seed.
CASE = ["study", "instance", "problem", "given_alpha"]
_TEXT = (
    *("study", "instance", "problem", "method", "status", "source", "kernel", "paths"),
    *("pattern", "stopped_by", "message", "blas", "cpu", "commit"),
)
_NUMBERS = (
    *("seed", "n", "m", "m_solved", "alpha", "seconds", "cpu_seconds", "threshold_seconds"),
    *("solve_seconds", "peak_mb", "gap", "feas", "objective", "edges", "tpr", "fpr", "rel_error"),
    *("residual", "kkt", "tol", "newton_steps", "cg_steps", "n_samples", "graph_edges"),
    *("edge_sum", "extra_mb", "target", "threads", "time_limit", "true_edges", "factor_seconds"),
)
COLUMNS = [*_TEXT[:5], *_NUMBERS, *_TEXT[5:]]
MEDIANS = "Times are medians over the seeds, in seconds, from samples in memory to the estimate."
PROBLEM_NAMES = "GL is the graphical lasso, and RGL the same with a prior graph of allowed edges."
_BEST_FIRST = ["ok", "not_converged", "timeout", "memory", "error", "skipped", "unavailable"]


def load_runs(*suites: Suite) -> pd.DataFrame:
    """The records of the planned runs, in the order of the config."""
    records = [record for suite in suites for record in suite.runs().values()]
    runs = pd.DataFrame(records, columns=[*COLUMNS, "attempts", "versions", "ram_gb"])
    runs = runs.astype(dict.fromkeys(_NUMBERS, float) | dict.fromkeys(_TEXT, object))
    return runs.assign(given_alpha=runs["alpha"].where(runs["study"] == "data", 0.0))


def summarise(runs: pd.DataFrame) -> pd.DataFrame:
    """One row per case and method: medians over the seeds that share its worst status.

    A method that fails on any seed is thus shown as failing, and stays out of every ratio and fit.
    """
    rows = []
    for _, group in runs.groupby([*CASE, "method"], sort=False):
        group = group[group["status"] == max(group["status"], key=_BEST_FIRST.index)]
        row = group.iloc[0].to_dict() | group[list(_NUMBERS)].median().to_dict()
        spread = {"fastest": group["seconds"].min(), "slowest": group["seconds"].max()}
        rows.append(row | spread | {"seeds": len(group)})
    return pd.DataFrame(rows, columns=[*runs.columns, "fastest", "slowest", "seeds"])


def cases(summary: pd.DataFrame) -> Iterator[tuple[tuple[Any, ...], dict[str, Any]]]:
    """Each case, with its runs by method."""
    for case, group in summary.groupby(CASE, sort=False):
        yield case, {run.method: run for run in group.itertuples()}


def spread(run: Any) -> str:
    return f"{number(run.fastest)} to {number(run.slowest)}" if run.fastest < run.slowest else ""


def false_share(run: Any) -> float:
    """The share of the estimate's edges that the true precision lacks."""
    return float(1 - run.tpr * run.true_edges / run.edges) if run.edges else math.nan


def conditions(summary: pd.DataFrame) -> str:
    """A caption's end: each method's seeds and time limit, and what the types of problem are."""

    def span(values: pd.Series) -> str:
        return " to ".join(dict.fromkeys(map(number, (values.min(), values.max()))))

    tried = summary[summary["status"] != "unavailable"].dropna(subset="time_limit")
    methods = [
        f"{method} {span(own['seeds'])}, {span(own['time_limit'])} s"
        for method, own in tried.groupby("method", sort=False)
    ]
    limits = f" Seeds and time limit: {'; '.join(methods)}." if methods else ""
    return f"{limits} {PROBLEM_NAMES}" if (summary["study"] == "graphs").any() else limits


def describe(rows: pd.DataFrame) -> str:
    """What these runs were made on, such as "5 real graphs (2 the paper's), n = 500 to 9,000"."""
    rows = rows.drop_duplicates("instance")
    sizes = " to ".join(dict.fromkeys(f"{n:,.0f}" for n in (rows["n"].min(), rows["n"].max())))
    count, generated = len(rows), int((rows["source"] == "generated").sum())
    papers = len(of_the_paper(rows))
    noun = "graphs" if count > 1 else "graph"
    if (rows["study"] == "banded").all():
        what = f"{count} banded {'matrices' if count > 1 else 'matrix'}"
    elif papers == count:
        what = f"{count} of the paper's graphs"
    elif generated == count:
        what = f"{count} generated {noun}"
    elif generated:
        what = f"{generated} generated and {count - generated} real {noun}"
    else:
        what = f"{count} real {noun} ({papers or 'none'} the paper's)"
    return f"{what}, n = {sizes}"


def paper_table() -> pd.DataFrame:
    """The figures of Table 1 in Zhang, Fattahi and Sojoudi (2018), with one misprinted n mended."""
    with (resources.files(__package__) / "paper_table1.csv").open() as file:
        return pd.read_csv(file).rename(columns={"name": "instance"})


def of_the_paper(table: pd.DataFrame) -> pd.DataFrame:
    """The rows about the paper's own graphs. A user's file of the same name is not one."""
    named = table["instance"].isin(paper_table()["instance"])
    return table[named & (table["source"] == "suitesparse")]
