"""The paper's claims, each judged from the records by a stated rule."""

import math
import sys
from collections.abc import Iterator

import pandas as pd

from maxdet.bench.reporting import rival_claims, statistics
from maxdet.bench.reporting.formats import number
from maxdet.bench.reporting.runs import of_the_paper, paper_table
from maxdet.bench.reporting.scaling import (
    LEAST_POINTS,
    LEAST_SIZE,
    at_the_papers_sizes,
    fitted_points,
    growth,
)
from maxdet.bench.reporting.verdicts import (
    DIFFERS,
    NO,
    ROUNDING,
    UNSURE,
    YES,
    Claim,
    at_most,
    closest_to_the_paper,
    exponent_rule,
    judge_exponent,
)

_ROUNDING_ERROR = 4 * sys.float_info.epsilon
_SAME_EXCESS = 1.5  # our samples are not the paper's, and seeds alone differ by a quarter
_SAME_TIME = 2  # the factor by which a time can vary on one machine
_MEAN_SPEED_UP = 11
_TOO_CLOSE = "the sizes are too close to tell"
_CASE = ["instance", "problem"]


def judge_claims(
    runs: pd.DataFrame, summary: pd.DataFrame, equivalence: pd.DataFrame
) -> list[Claim]:
    """Always the same claims, in the same order. Those without evidence have no verdict."""
    banded_runs, graph_runs = (runs[runs["study"] == study] for study in ("banded", "graphs"))
    banded, graphs = (summary[summary["study"] == study] for study in ("banded", "graphs"))
    return [
        *_banded(banded_runs, banded),
        rival_claims.dense_newton(banded),
        *_speed(graphs),
        rival_claims.elementary_estimator(graphs),
        *_accuracy(graph_runs, graphs),
        _theorem(equivalence),
    ]


def _exponent(label: str, summary: pd.DataFrame, method: str, paper: float) -> Claim:
    """The paper claims that its method scales this well, and that QUIC scales this badly."""
    name, side = ("Newton-CG", "most") if method == "mdmc" else ("QUIC", "least")
    claim = Claim(f"{label}: exponent of {name}", f"{paper:g}", exponent_rule(paper, side))
    points = fitted_points(summary[summary["method"] == method])
    if points["n"].nunique() < LEAST_POINTS:
        return claim
    fitted, _ = growth(points["n"], points["seconds"])
    if math.isnan(fitted.value):
        return claim.judged(points, _TOO_CLOSE, UNSURE)
    if points["n"].min() < LEAST_SIZE[points["study"].iloc[0]]:
        return claim.judged(points, f"{fitted:.2f}, on sizes too small to tell", UNSURE)
    claim = claim.judged(points, f"{fitted:.2f}", judge_exponent(fitted, paper, side))
    larger = at_the_papers_sizes(points)
    there = judge_exponent(growth(larger["n"], larger["seconds"])[0], paper, side)
    if claim.verdict in (UNSURE, there):
        return claim
    return claim._replace(caveat=f"at the paper's sizes alone, {there}")


def _bound(label: str, runs: pd.DataFrame, key: str, bound: float) -> Claim:
    worst, rule = runs[key].max(), "so in every run"
    verdict = YES if worst <= bound else ROUNDING if worst <= _ROUNDING_ERROR else NO
    if bound < _ROUNDING_ERROR:
        rule += f"; up to {_ROUNDING_ERROR:.0e} is rounding in float64"
    claim = Claim(f"{label}: {key}", f"at most {bound:g}", rule)
    return claim.judged(runs.dropna(subset=key), f"at most {worst:.1e}", verdict)


def _in_time(subject: str, paper: str, runs: pd.DataFrame, seconds: float) -> Claim:
    claim = Claim(subject, paper, "every run finishes in that time")
    # A run that was stopped sooner than the paper's would have been shows nothing.
    runs = runs[(runs["status"] == "ok") | (runs["time_limit"] >= seconds)]
    runs = runs[runs["status"].isin(["ok", "not_converged", "timeout"])]
    if (runs["status"] != "ok").any():
        return claim.judged(runs, "it did not finish", NO)
    slowest = runs["seconds"].max()
    verdict = DIFFERS if _SAME_TIME * slowest < seconds else slowest <= seconds
    return claim.judged(runs, f"{number(slowest)} s", verdict)


def _banded(runs: pd.DataFrame, summary: pd.DataFrame) -> Iterator[Claim]:
    yield _exponent("Banded", summary, "mdmc", 1.1)
    yield _exponent("Banded", summary, "quic", 2.0)
    runs = runs[runs["method"] == "mdmc"]
    yield _in_time("Banded: n = 200,000", "under 33 minutes", runs[runs["n"] == 200_000], 1980)
    yield _bound("Banded", runs, "gap", 1e-16)
    yield _bound("Banded", runs, "feas", 1e-7)
    own = fitted_points(summary[(summary["method"] == "mdmc") & (summary["cg_steps"] > 0)])
    if own["n"].nunique() < LEAST_POINTS:
        own = own[:0]
    fitted, _ = growth(own["n"], own["cg_steps"] / own["newton_steps"])
    claim = Claim("Banded: CG steps per Newton step", "bounded", "their exponent is at most 0.1")
    ours = _TOO_CLOSE if math.isnan(fitted.value) else f"exponent {fitted:.2f}"
    yield claim.judged(own, ours, at_most(fitted, 0.1))


def _speed(summary: pd.DataFrame) -> Iterator[Claim]:
    exponents = {"mdmc": {"GL": 1.64, "RGL": 1.55}, "quic": {"GL": 2.46, "RGL": 2.52}}
    for method, by_problem in exponents.items():
        for problem, paper in by_problem.items():
            own = summary[summary["problem"] == problem]
            yield _exponent(f"Graphs, {problem}", own, method, paper)
    cases = closest_to_the_paper(statistics.speed_ups(summary, "mdmc", "quic"))
    theirs = statistics.geometric_mean(paper_table()["speedup"].dropna()).value
    mean, geometric = cases["ratio"].mean(), statistics.geometric_mean(cases["ratio"]).value
    runs_behind = f"over {len(cases)} cases" if len(cases) > 1 else "in one case"
    ours = f"mean {number(mean)}, geometric mean {number(geometric)}, {runs_behind}"
    if mean >= _MEAN_SPEED_UP:
        verdict = DIFFERS if mean > _SAME_TIME * _MEAN_SPEED_UP else YES
    else:  # The speed-up grows with n, so a miss below the paper's sizes refutes nothing.
        verdict = NO if cases["n"].max() >= paper_table()["n"].min() else UNSURE
    yield Claim(
        "Graphs: speed-up over QUIC",
        f"mean {_MEAN_SPEED_UP}, geometric mean {theirs:.1f}",
        f"the mean over the cases that both finished is {_MEAN_SPEED_UP} or more",
    ).judged(cases, ours, verdict)
    restricted = summary[(summary["method"] == "mdmc") & (summary["problem"] == "RGL")]
    largest = restricted[restricted["n"] == 201_062]
    yield _in_time("Graphs, RGL: n = 201,062", "4012 s", closest_to_the_paper(largest), 4012.5)


def _accuracy(runs: pd.DataFrame, summary: pd.DataFrame) -> Iterator[Claim]:
    paper = paper_table()
    mdmc = runs[runs["method"] == "mdmc"]
    for key in ("gap", "feas"):
        yield _bound("Graphs", closest_to_the_paper(mdmc.dropna(subset=key)), key, paper[key].max())
    fills = of_the_paper(summary).dropna(subset="m").drop_duplicates("instance")
    equal = fills["m"] == fills["instance"].map(paper.groupby("instance")["m"].first())
    yield Claim("Graphs: m", "Table 1", "equal on every graph").judged(
        fills, f"equal on {equal.sum()} of {len(fills)}", equal.all()
    )
    excess = statistics.objective_excess(runs, "mdmc", statistics.OPTIMAL)
    shared = of_the_paper(excess).merge(paper[[*_CASE, "diff_gap"]].dropna(), on=_CASE)
    ratios = shared["excess"] / shared["diff_gap"]
    yield Claim(
        "Graphs: diff. gap", "Table 1", f"within a factor of {_SAME_EXCESS} in every case"
    ).judged(
        shared,
        f"{ratios.min():.2f} to {ratios.max():.2f} times the paper's",
        ratios.between(1 / _SAME_EXCESS, _SAME_EXCESS).all(),
    )
    worst = (excess := closest_to_the_paper(excess))["excess"].abs().max()
    yield Claim(
        "Graphs: difference of objectives",
        "at most 4e-4 in the text; up to 1.5e-3 in Table 1",
        "at most 4e-4 in every case",
    ).judged(excess, f"up to {worst:.1e}", worst <= 4e-4)
    residuals = (checked := closest_to_the_paper(mdmc.dropna(subset="residual")))["residual"]
    rule = "Newton-CG's estimate has an optimality residual of at most 1e-6 in every run"
    yield Claim("Graphs: thresholding gives the graphical lasso", "equivalent", rule).judged(
        checked,
        f"residuals from {residuals.min():.1e} to {residuals.max():.1e}",
        residuals.max() <= statistics.OPTIMAL_RESIDUAL,
    )


def _theorem(equivalence: pd.DataFrame) -> Claim:
    rule = "every instance that meets the conditions has the graphical lasso's signs"
    claim = Claim("Theorem 1", "equivalent under three conditions", rule)
    meeting = equivalence[equivalence["conditions_hold"] & (equivalence["kept"] > 0)]
    if meeting.empty:
        return claim
    agree = int((meeting["differing"] == 0).sum())
    return claim._replace(
        ours=f"{len(meeting)} meet them, and {agree} of those agree",
        verdict=YES if agree == len(meeting) else NO,
        basis=f"{len(equivalence)} small generated instances",
    )
