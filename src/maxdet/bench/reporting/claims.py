"""The paper's claims, each judged from the records by a stated rule."""

from collections.abc import Iterator
from typing import NamedTuple

import pandas as pd

from maxdet.bench.reporting import statistics
from maxdet.bench.reporting.formats import Table, number
from maxdet.bench.reporting.runs import of_the_paper, paper_table

_LEEWAY = 0.25  # in an exponent
_LEAST_SIZE = 1000  # the paper's smallest; below it, fixed costs decide the time
_VERDICTS = {True: "reproduced", False: "not reproduced", None: "not testable here"}


class Claim(NamedTuple):
    subject: str
    paper: str
    rule: str
    ours: str = ""
    holds: bool | None = None

    def judged(self, evidence: int, ours: str, holds: object) -> "Claim":
        return self._replace(ours=ours, holds=bool(holds)) if evidence else self


def claims_table(runs: pd.DataFrame, summary: pd.DataFrame, equivalence: pd.DataFrame) -> Table:
    banded = summary[(summary["study"] == "banded") & (summary["n"] >= _LEAST_SIZE)]
    graphs = of_the_paper(summary[summary["study"] == "graphs"])
    claims = [
        *_banded(runs[(runs["study"] == "banded") & (runs["method"] == "mdmc")], banded),
        *_graphs(of_the_paper(runs[runs["study"] == "graphs"]), graphs),
        _theorem(equivalence),
    ]
    rows = [[c.subject, c.paper, c.ours, _VERDICTS[c.holds], c.rule] for c in claims]
    caption = "Case study 2 is judged on those of the paper's own graphs that this suite ran."
    header = ["claim", "paper", "ours", "verdict", "reproduced if"]
    return Table("claims", "The paper's claims", caption, header, rows)


def _exponent(study: str, summary: pd.DataFrame, method: str, paper: float) -> Claim:
    own = summary[(summary["method"] == method) & (summary["status"] == "ok")]
    fitted, _ = statistics.power_law(own["n"], own["seconds"])
    if method == "mdmc":
        name, rule, holds = (
            "Newton-CG",
            f"at most {paper + _LEEWAY:g}",
            fitted[0] <= paper + _LEEWAY,
        )
    else:
        name, rule, holds = "QUIC", f"at least {paper - _LEEWAY:g}", fitted[0] >= paper - _LEEWAY
    claim = Claim(f"{study}: exponent of {name}", f"{paper:g}", f"{rule}, from 3 sizes or more")
    return claim.judged(own["n"].nunique() >= 3, f"{fitted:.2f}", holds)


def _banded(runs: pd.DataFrame, summary: pd.DataFrame) -> Iterator[Claim]:
    yield _exponent("Banded", summary, "mdmc", 1.1)
    yield _exponent("Banded", summary, "quic", 2.0)
    largest = runs[runs["n"] == 200_000]
    slowest = largest["seconds"].max()
    yield Claim(
        "Banded: n = 200,000", "under 33 minutes", "every run finishes in that time"
    ).judged(
        len(largest), f"{number(slowest)} s", (largest["status"] == "ok").all() and slowest < 1980
    )
    for key, bound in (("gap", 1e-16), ("feas", 1e-7)):
        yield Claim(f"Banded: {key}", f"below {bound:g}", "so in every run").judged(
            runs[key].count(), f"at most {runs[key].max():.1e}", runs[key].max() < bound
        )
    own = summary[(summary["method"] == "mdmc") & (summary["cg_steps"] > 0)]
    growth, _ = statistics.power_law(own["n"], own["cg_steps"] / own["newton_steps"])
    rule = "their exponent in n is at most 0.1, from 3 sizes or more"
    yield Claim("Banded: CG steps per Newton step", "bounded, whatever n", rule).judged(
        len(own) >= 3, f"exponent {growth:.2f}", growth.value <= 0.1
    )


def _graphs(runs: pd.DataFrame, summary: pd.DataFrame) -> Iterator[Claim]:
    exponents = {"mdmc": {"GL": 1.64, "RGL": 1.55}, "quic": {"GL": 2.46, "RGL": 2.52}}
    for method, by_problem in exponents.items():
        for problem, paper in by_problem.items():
            yield _exponent(
                f"Graphs, {problem}", summary[summary["problem"] == problem], method, paper
            )
    ratios = statistics.speed_ups(summary, "mdmc", "quic")["ratio"]
    yield Claim("Graphs: speed-up over QUIC", "11 on average", "the mean is 11 or more").judged(
        len(ratios), f"{number(ratios.mean())} on {len(ratios)} cases", ratios.mean() >= 11
    )
    mdmc, paper_rows = runs[runs["method"] == "mdmc"], paper_table()
    for key in ("gap", "feas"):
        bound, worst = paper_rows[key].max(), mdmc[key].max()
        yield Claim(f"Graphs: {key}", f"at most {bound:g}", "so in every run").judged(
            mdmc[key].count(), f"at most {worst:.1e}", worst <= bound
        )
    fills = summary.dropna(subset="m").drop_duplicates("instance")
    equal = fills["m"] == fills["instance"].map(paper_rows.groupby("instance")["m"].first())
    yield Claim("Graphs: m", "Table 1", "equal on every graph").judged(
        len(fills), f"equal on {equal.sum()} of {len(fills)}", equal.all()
    )
    excess = statistics.objective_excess(runs, "mdmc", "quic")["excess"].abs()
    yield Claim("Graphs: objective against QUIC's", "within 4e-4", "so in every case").judged(
        len(excess), f"within {excess.max():.1e}", excess.max() <= 4e-4
    )
    residuals = mdmc["residual"].dropna()
    rule = "Newton-CG's estimate has an optimality residual of at most 1e-6 in every run"
    yield Claim("Graphs: thresholding gives the graphical lasso", "equivalent", rule).judged(
        len(residuals),
        f"residuals from {residuals.min():.1e} to {residuals.max():.1e}",
        residuals.max() <= 1e-6,
    )


def _theorem(equivalence: pd.DataFrame) -> Claim:
    meeting = equivalence[equivalence["conditions_hold"] & (equivalence["kept"] > 0)]
    agree = int((meeting["differing"] == 0).sum())
    rule = "every small instance that meets the conditions has the graphical lasso's signs"
    ours = f"{len(meeting)} of {len(equivalence)} instances meet them, and {agree} of those agree"
    claim = Claim("Theorem 1", "equivalent under three conditions", rule)
    return claim.judged(len(meeting), ours, agree == len(meeting))
