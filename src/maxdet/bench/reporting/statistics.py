"""Exponents and speed-ups, with 95% intervals."""

import math
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from maxdet.bench.reporting.runs import CASE

OURS = ("mdmc", "exact")
# Ours too, and so never the fastest peer.
VARIANTS = ("released", "exact_one_thread", "exact_dense", "exact_chordal")


class Interval(NamedTuple):
    value: float
    low: float = math.nan
    high: float = math.nan

    def __format__(self, spec: str) -> str:
        if math.isnan(self.value):
            return ""
        # Compared as text and with no sign on zero, so that no CPU's rounding errors show.
        value, low, high = (format(part, f"z{spec}") for part in self)
        return value if low == high else f"{value} ({low} to {high})"


def _around(value: float, error: float, freedom: int) -> Interval:
    reach = special.stdtrit(freedom, 0.975) * error
    return Interval(value, value - reach, value + reach)


def power_law(sizes: Any, values: Any) -> tuple[Interval, float]:
    """The exponent and the factor of a least-squares line on log-log axes."""
    x, y = np.log(np.asarray(sizes, float)), np.log(np.asarray(values, float))
    if len(set(x)) < 2:
        return Interval(math.nan), math.nan
    slope, intercept = np.polyfit(x, y, 1)
    if len(x) == 2:
        return Interval(slope), math.exp(intercept)
    variance = np.square(y - slope * x - intercept).sum() / (len(x) - 2)
    return _around(slope, math.sqrt(variance / len(x) / x.var()), len(x) - 2), math.exp(intercept)


def geometric_mean(ratios: Any) -> Interval:
    logs = np.log(np.asarray(ratios, float))
    if len(logs) < 3:  # an interval from two would span many powers of ten
        return Interval(math.exp(logs.mean()) if len(logs) else math.nan)
    return Interval(
        *np.exp(_around(logs.mean(), logs.std(ddof=1) / len(logs) ** 0.5, len(logs) - 1))
    )


def regressions(summary: pd.DataFrame) -> pd.DataFrame:
    """Median time against n, on finished runs only."""
    keys = ["study", "problem", "method"]
    finished = summary[(summary["status"] == "ok") & summary["study"].isin(["banded", "graphs"])]
    rows = []
    for key, group in finished.groupby(keys, sort=False):
        exponent, factor = power_law(sizes := group["n"], group["seconds"])
        rows.append([*key, *exponent, factor, len(group), sizes.min(), sizes.max()])
    fitted = ["exponent", "low", "high", "factor", "points", "n_min", "n_max"]
    return pd.DataFrame(rows, columns=[*keys, *fitted])


def speed_ups(summary: pd.DataFrame, ours: str, peer: str | None) -> pd.DataFrame:
    """Ratios of median times where both finished; with no `peer`, against the fastest one.

    `low` and `high` are the extreme ratios of any two runs.
    """
    finished = summary[summary["status"] == "ok"]
    is_peer = finished["method"] == peer if peer else ~finished["method"].isin(OURS + VARIANTS)
    peers = finished[is_peer].sort_values("seconds").drop_duplicates(CASE)
    both = finished[finished["method"] == ours].merge(peers, on=CASE, suffixes=("", "_peer"))
    return both.assign(
        ratio=both["seconds_peer"] / both["seconds"],
        low=both["fastest_peer"] / both["slowest"],
        high=both["slowest_peer"] / both["fastest"],
    )


def objective_excess(runs: pd.DataFrame, ours: str, peer: str) -> pd.DataFrame:
    """(ours - peer) / |peer| on the same samples: the median over seeds for each case."""
    finished = runs[runs["status"] == "ok"]
    mine, theirs = (finished[finished["method"] == method] for method in (ours, peer))
    both = mine.merge(theirs, on=[*CASE, "seed"], suffixes=("", "_peer"))
    both["excess"] = (both["objective"] - both["objective_peer"]) / both["objective_peer"].abs()
    return both.groupby(CASE, sort=False, as_index=False)["excess"].median()
