"""A suite's records as a table, and their summary over seeds."""

from importlib import resources

import pandas as pd

from maxdet.bench.storage import read_json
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
    *("edge_sum", "extra_mb", "target", "threads", "time_limit"),
)
COLUMNS = [*_TEXT[:5], *_NUMBERS, *_TEXT[5:]]
_BEST_FIRST = ["ok", "not_converged", "timeout", "memory", "error", "skipped", "unavailable"]


def load_runs(suite: Suite) -> pd.DataFrame:
    """The records of the planned runs, in the order of the config."""
    records = [
        read_json(filename)
        for filename in map(suite.record, suite.plan["runs"])
        if filename.exists()
    ]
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


def paper_table() -> pd.DataFrame:
    """The figures of Table 1 in Zhang, Fattahi and Sojoudi (2018), with one misprinted n mended."""
    with (resources.files(__package__) / "paper_table1.csv").open() as file:
        return pd.read_csv(file).rename(columns={"name": "instance"})


def of_the_paper(table: pd.DataFrame) -> pd.DataFrame:
    """The rows about the paper's own graphs. A user's file of the same name is not one."""
    named = table["instance"].isin(paper_table()["instance"])
    return table[named & (table["source"] == "suitesparse")]
