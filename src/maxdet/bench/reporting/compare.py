"""What changed between two result folders, in answers and in time."""

import math
from pathlib import Path
from typing import Any

import pandas as pd

from maxdet.bench.reporting.formats import number
from maxdet.bench.reporting.runs import CASE, load_runs
from maxdet.bench.reporting.statistics import geometric_mean
from maxdet.bench.suite import Suite
from maxdet.runtime.errors import InputError

_KEYS = [*CASE, "method", "seed"]
_ANSWERS = {"alpha": 1e-12, "objective": 1e-8, "edges": 0.0, "m": 0.0}  # relative tolerances
_NOTABLE = 1.2  # a ratio of times beyond the usual noise


def compare(first: Path, second: Path) -> str:
    for folder in (first, second):
        if not Suite(folder).plan_file.exists():
            raise InputError(f"{folder} is not a suite's result folder: it has no plan.json.")
    a, b = (load_runs(Suite(folder)) for folder in (first, second))
    runs = a.merge(b, on=_KEYS, how="outer", suffixes=("_a", "_b"), indicator="side")
    shared = runs[runs["side"] == "both"]
    timed = shared[(shared["status_a"] == "ok") & (shared["status_b"] == "ok")]
    timed = timed.assign(ratio=timed["seconds_b"] / timed["seconds_a"])
    sections = {
        "Answers that changed": [
            f"{_label(run)}: {change}" for run in shared.itertuples() if (change := _change(run))
        ],
        f"Times that changed by over {_NOTABLE - 1:.0%}": [
            f"{_label(run)}: {number(run.seconds_a)} s -> {number(run.seconds_b)} s"
            for run in timed.itertuples()
            if not 1 / _NOTABLE <= run.ratio <= _NOTABLE
        ],
        "Time in B over time in A, as a geometric mean": [
            f"{method}: {geometric_mean(own['ratio']):.2f} over {len(own)} runs"
            for method, own in timed.groupby("method")
        ],
        "Only in A": [_label(run) for run in runs[runs["side"] == "left_only"].itertuples()],
        "Only in B": [_label(run) for run in runs[runs["side"] == "right_only"].itertuples()],
    }
    lines = [f"A is {first}, B is {second}. They share {len(shared)} runs."]
    if any(set(a[key].dropna()) != set(b[key].dropna()) for key in ("cpu", "threads")):
        lines.append("Their CPUs or thread counts differ, so their times are not comparable.")
    for title, entries in sections.items():
        lines += ["", f"{title}:", *(f"  {entry}" for entry in entries or ["none"])]
    return "\n".join(lines)


def _label(run: Any) -> str:
    alpha = f" alpha {run.given_alpha:g}" if run.given_alpha else ""
    return f"{run.instance}{alpha} {run.problem} {run.method} seed {run.seed:.0f}"


def _change(run: Any) -> str:
    if run.status_a != run.status_b:
        return f"{run.status_a} -> {run.status_b}"
    changes = []
    for key, tolerance in _ANSWERS.items():
        old, new = getattr(run, f"{key}_a"), getattr(run, f"{key}_b")
        if not (pd.isna(old) and pd.isna(new)) and not math.isclose(old, new, rel_tol=tolerance):
            changes.append(f"{key} {old:.12g} -> {new:.12g}")
    return ", ".join(changes)
