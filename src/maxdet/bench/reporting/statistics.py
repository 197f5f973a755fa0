"""Exponents and speed-ups, with 95% intervals."""

import math
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from maxdet.bench.reporting.runs import CASE

OURS = ("mdmc", "exact")
_VARIANTS = ("released", "exact_one_thread", "exact_dense", "exact_chordal")
_OTHER_ESTIMATORS = ("ee_gm", "edge_tests")
NOT_PEERS = (*OURS, *_VARIANTS, *_OTHER_ESTIMATORS)
OPTIMAL = ("quic", "exact")  # they solve the graphical lasso itself
OPTIMAL_RESIDUAL = 1e-6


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


class PowerFit(NamedTuple):
    exponents: list[Interval]
    factor: float = math.nan
    scatter: float = math.nan  # the standard deviation about the fit, as a factor


def fit_powers(values: Any, *causes: Any) -> PowerFit:
    """Least squares for value = factor × cause₁^a × cause₂^b ..., on logarithms."""
    y = np.log(np.asarray(values, float))
    design = np.column_stack([np.ones(len(y)), *(np.log(np.asarray(x, float)) for x in causes)])
    if len(y) <= len(causes) or np.linalg.matrix_rank(design) <= len(causes):
        return PowerFit([Interval(math.nan)] * len(causes))
    intercept, *slopes = solution = np.linalg.lstsq(design, y)[0]
    if not (freedom := len(y) - len(solution)):
        return PowerFit(list(map(Interval, slopes)), math.exp(intercept))
    deviation = math.sqrt(np.square(y - design @ solution).sum() / freedom)
    errors = deviation * np.linalg.norm(np.linalg.pinv(design), axis=1)[1:]
    exponents = [_around(*pair, freedom) for pair in zip(slopes, errors, strict=True)]
    return PowerFit(exponents, math.exp(intercept), math.exp(deviation))


def power_law(sizes: Any, values: Any) -> tuple[Interval, float]:
    """The exponent and the factor of a least-squares line on log-log axes."""
    fit = fit_powers(values, sizes)
    return fit.exponents[0], fit.factor


def geometric_mean(ratios: Any) -> Interval:
    logs = np.log(np.asarray(ratios, float))
    if len(logs) < 3:  # an interval from two would span many powers of ten
        return Interval(math.exp(logs.mean()) if len(logs) else math.nan)
    return Interval(
        *np.exp(_around(logs.mean(), logs.std(ddof=1) / len(logs) ** 0.5, len(logs) - 1))
    )


def speed_ups(summary: pd.DataFrame, ours: str, peer: str | None) -> pd.DataFrame:
    """Ratios of median times where both finished; with no `peer`, against the fastest one."""
    finished = summary[summary["status"] == "ok"]
    is_peer = finished["method"] == peer if peer else ~finished["method"].isin(NOT_PEERS)
    peers = finished[is_peer].sort_values("seconds").drop_duplicates(CASE)
    both = finished[finished["method"] == ours].merge(peers, on=CASE, suffixes=("", "_peer"))
    return both.assign(ratio=both["seconds_peer"] / both["seconds"])


def objective_excess(runs: pd.DataFrame, ours: str, peers: tuple[str, ...]) -> pd.DataFrame:
    """Our objective less the peers' lowest on the same samples: the median over each case's seeds.

    It is relative to |tr CX + penalty| + |log det X| at the optimum, and not to their difference,
    the objective, in which they nearly cancel. At the optimum the first term is n.
    """
    finished, same = runs[runs["status"] == "ok"], [*CASE, "seed"]
    optima = finished[finished["method"].isin(peers)].groupby(same)["objective"].min()
    both = finished[finished["method"] == ours].join(optima.rename("optimum"), on=same)
    scale = both["n"] + (both["n"] - both["optimum"]).abs()
    both = both.assign(excess=(both["objective"] - both["optimum"]) / scale).dropna(subset="excess")
    summaries = {"excess": "median", "source": "first", "n": "first"}
    return both.groupby(CASE, sort=False, as_index=False).agg(summaries)
