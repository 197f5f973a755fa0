"""What a verdict can be, how an exponent is judged, and the table of verdicts."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import pandas as pd

from maxdet.bench.reporting.formats import Table
from maxdet.bench.reporting.runs import PROBLEM_NAMES, describe, of_the_paper
from maxdet.bench.reporting.statistics import Interval

YES = "reproduced"
DIFFERS = "bound met, value differs"
ROUNDING = "agrees to rounding"
UNSURE = "inconclusive"
NO = "not reproduced"
# Refitted from its Table 1, the paper's own exponents are uncertain by 0.30 to 0.65.
MARGIN = 0.35


class Claim(NamedTuple):
    subject: str
    paper: str
    rule: str
    ours: str = ""
    verdict: str = ""  # none without evidence
    basis: str = ""
    caveat: str = ""

    def judged(self, evidence: pd.DataFrame, ours: str, verdict: object) -> "Claim":
        """`verdict` is one of the words, or whether the rule is met."""
        if evidence.empty:
            return self
        if not isinstance(verdict, str):
            verdict = YES if verdict else NO
        return self._replace(ours=ours, verdict=verdict, basis=describe(evidence))


def at_most(interval: Interval, bound: float) -> str:
    """The verdict on a bound: the whole interval has to lie on one side of it."""
    if interval.high <= bound:
        return YES
    return NO if interval.low > bound else UNSURE


def judge_exponent(fitted: Interval, paper: float, side: str) -> str:
    """Whether the exponent is at "most" or at "least" the paper's, and whether it is near it."""
    if math.isnan(fitted.value):
        return UNSURE
    if side == "most":
        verdict = at_most(fitted, paper + MARGIN)
    else:
        verdict = at_most(Interval(-fitted.value, -fitted.high, -fitted.low), MARGIN - paper)
    return DIFFERS if verdict == YES and abs(fitted.value - paper) > MARGIN else verdict


def exponent_rule(paper: float, side: str) -> str:
    bound = paper + MARGIN if side == "most" else paper - MARGIN
    return f"its whole 95% interval is at {side} {bound:.2f}"


def closest_to_the_paper(rows: pd.DataFrame) -> pd.DataFrame:
    """The paper's graphs, or failing that other real ones, or failing that generated ones."""
    choices = of_the_paper(rows), rows[rows["source"] != "generated"]
    return next((choice for choice in choices if len(choice)), rows)


def claims_table(claims: Sequence[Claim]) -> Table:
    rows = [
        [
            c.subject,
            c.paper,
            c.ours,
            "; ".join(filter(None, [c.verdict, c.caveat])),
            c.basis,
            c.rule,
        ]
        for c in claims
        if c.verdict
    ]
    caption = (
        f"{PROBLEM_NAMES} Brackets hold 95% intervals. "
        "A verdict on generated graphs is about those graphs only."
    )
    if untested := len(claims) - len(rows):
        caption += f" These runs do not bear on {untested} more of the paper's claims."
    header = ["claim", "paper", "ours", "verdict", "judged on", "met if"]
    return Table("claims", "The paper's claims", caption, header, rows)
