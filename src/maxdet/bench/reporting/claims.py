"""The paper's claims, each judged from the records by a stated rule."""

import sys
from collections.abc import Iterator
from typing import NamedTuple

import pandas as pd

from maxdet.bench.reporting import statistics
from maxdet.bench.reporting.formats import Table, number
from maxdet.bench.reporting.runs import describe, of_the_paper, paper_table
from maxdet.bench.reporting.scaling import LEAST_POINTS, LEAST_SIZE, fitted_points
from maxdet.bench.reporting.statistics import Interval

YES, ROUNDING, UNSURE, NO = "reproduced", "agrees to rounding", "inconclusive", "not reproduced"
# Refitted from its Table 1, the paper's own exponents are uncertain by 0.30 to 0.65.
_MARGIN = 0.35
_LEAST_SPAN = 4  # over a narrower range, outgrowing a cache can pass for a steep and certain slope
_ROUNDING_ERROR = 4 * sys.float_info.epsilon
_SAME_EXCESS = 1.5  # our samples are not the paper's, and seeds alone differ by a quarter
_CASE = ["instance", "problem"]


class Claim(NamedTuple):
    subject: str
    paper: str
    rule: str
    ours: str = ""
    verdict: str = ""  # none without evidence
    basis: str = ""

    def judged(self, evidence: pd.DataFrame, ours: str, verdict: object) -> "Claim":
        if evidence.empty:
            return self
        word = verdict if isinstance(verdict, str) else YES if verdict else NO
        return self._replace(ours=ours, verdict=word, basis=describe(evidence))


def claims_table(runs: pd.DataFrame, summary: pd.DataFrame, equivalence: pd.DataFrame) -> Table:
    banded, graphs = (
        [table[table["study"] == study] for table in (runs, summary)]
        for study in ("banded", "graphs")
    )
    claims = [*_banded(*banded), *_speed(graphs[1]), *_accuracy(*graphs), _theorem(equivalence)]
    rows = [[c.subject, c.paper, c.ours, c.verdict, c.basis, c.rule] for c in claims if c.verdict]
    caption = (
        "An exponent is reproduced if its whole 95% interval meets the rule, not reproduced if "
        "none of it does, and inconclusive otherwise. Other claims about graphs are judged on the "
        "paper's own where any ran. A verdict on generated graphs is about those graphs only."
    )
    if untested := len(claims) - len(rows):
        caption += f" These runs do not bear on {untested} more of the paper's claims."
    header = ["claim", "paper", "ours", "verdict", "judged on", "reproduced if"]
    return Table("claims", "The paper's claims", caption, header, rows)


def at_most(interval: Interval, bound: float) -> str:
    """The verdict on a bound: the whole interval has to lie on one side of it."""
    return YES if interval.high <= bound else NO if interval.low > bound else UNSURE


def _closest(rows: pd.DataFrame) -> pd.DataFrame:
    """The paper's graphs, or failing that other real ones, or failing that generated ones."""
    choices = of_the_paper(rows), rows[rows["source"] != "generated"]
    return next((choice for choice in choices if len(choice)), rows)


def _exponent(label: str, summary: pd.DataFrame, method: str, paper: float) -> Claim:
    """The paper claims that its method scales this well, and that QUIC scales this badly."""
    name, side, sign = ("Newton-CG", "most", 1) if method == "mdmc" else ("QUIC", "least", -1)
    bound = paper + sign * _MARGIN
    claim = Claim(f"{label}: exponent of {name}", f"{paper:g}", f"at {side} {bound:.2f}")
    points = fitted_points(summary[summary["method"] == method])
    if points["n"].nunique() < LEAST_POINTS:
        return claim
    fitted, _ = statistics.power_law(points["n"], points["seconds"])
    if points["n"].min() < LEAST_SIZE[points["study"].iloc[0]]:
        return claim.judged(points, f"{fitted:.2f}, on sizes too small to tell", UNSURE)
    if points["n"].max() < _LEAST_SPAN * points["n"].min():
        return claim.judged(points, f"{fitted:.2f}, on sizes too close to tell", UNSURE)
    signed = Interval(sign * fitted.value, *sorted(sign * end for end in fitted[1:]))
    remark = ""
    if signed.high < sign * paper - _MARGIN:
        remark = f", well {'below' if sign > 0 else 'above'} the paper's"
    return claim.judged(points, f"{fitted:.2f}{remark}", at_most(signed, sign * bound))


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
    return claim.judged(runs, f"{number(slowest)} s", slowest <= seconds)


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
    growth, _ = statistics.power_law(own["n"], own["cg_steps"] / own["newton_steps"])
    claim = Claim("Banded: CG steps per Newton step", "bounded", "their exponent is at most 0.1")
    yield claim.judged(own, f"exponent {growth:.2f}", at_most(growth, 0.1))


def _speed(summary: pd.DataFrame) -> Iterator[Claim]:
    exponents = {"mdmc": {"GL": 1.64, "RGL": 1.55}, "quic": {"GL": 2.46, "RGL": 2.52}}
    for method, by_problem in exponents.items():
        for problem, paper in by_problem.items():
            own = summary[summary["problem"] == problem]
            yield _exponent(f"Graphs, {problem}", own, method, paper)
    cases = _closest(statistics.speed_ups(summary, "mdmc", "quic"))
    theirs = statistics.geometric_mean(paper_table()["speedup"].dropna()).value
    mean, geometric = cases["ratio"].mean(), statistics.geometric_mean(cases["ratio"]).value
    # The speed-up grows with n, so a miss below the paper's sizes refutes nothing.
    verdict = YES if mean >= 11 else NO if cases["n"].max() >= paper_table()["n"].min() else UNSURE
    yield Claim(
        "Graphs: speed-up over QUIC",
        f"mean 11, geometric mean {theirs:.1f}",
        "the mean over the cases that both finished is 11 or more",
    ).judged(cases, f"mean {number(mean)}, geometric mean {number(geometric)}", verdict)
    restricted = summary[(summary["method"] == "mdmc") & (summary["problem"] == "RGL")]
    largest = restricted[restricted["n"] == 201_062]
    yield _in_time("Graphs, RGL: n = 201,062", "4012 s", _closest(largest), 4012.5)


def _accuracy(runs: pd.DataFrame, summary: pd.DataFrame) -> Iterator[Claim]:
    paper = paper_table()
    mdmc = runs[runs["method"] == "mdmc"]
    for key in ("gap", "feas"):
        yield _bound("Graphs", _closest(mdmc.dropna(subset=key)), key, paper[key].max())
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
    worst = (excess := _closest(excess))["excess"].abs().max()
    yield Claim(
        "Graphs: difference of objectives",
        "at most 4e-4 in the text; up to 1.5e-3 in Table 1",
        "at most 4e-4 in every case",
    ).judged(excess, f"up to {worst:.1e}", worst <= 4e-4)
    residuals = (checked := _closest(mdmc.dropna(subset="residual")))["residual"]
    rule = "Newton-CG's estimate has an optimality residual of at most 1e-6 in every run"
    yield Claim("Graphs: thresholding gives the graphical lasso", "equivalent", rule).judged(
        checked,
        f"residuals from {residuals.min():.1e} to {residuals.max():.1e}",
        residuals.max() <= 1e-6,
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
